"""The options of the search that reference points guide."""

from geo_radar.options.declare import Options, Output, option

MAX_REFERENCES = 20
SAVED_RUN = "run.npz"
SAVED_RUN_OUTPUT = Output(SAVED_RUN, "file", "With method frea: the legs and the search, for resume.")


class FreaOptions(Options):
    reference: list[list[float]] | None = option(
        None,
        "Reference points",
        "With method frea: the figures that you would like, as distance_km,exposure_km or, if the waypoints have "
        "prizes, distance_km,exposure_km,prize. Part several points with semicolons. They need not be attainable. "
        "If not set: those of the resumed run, or else the best value found of each objective.",
        max_length=MAX_REFERENCES,
    )
    resume: str | None = option(
        None,
        "Earlier result to continue",
        "With method frea: the folder of an earlier result for the same inputs. Its search goes on towards the "
        "reference points.",
        kind="folder",
    )
    generations: int | None = option(
        None,
        "Generations",
        "With method frea: how many to run, or to add to a resumed run. If not set, 16 per waypoint and at least "
        "160, and twice that with prizes as an objective.",
        ge=1,
        le=1_000_000,
    )
    population: int = option(
        100, "Population", "With method frea: the tours in a generation.", ge=20, le=2000
    )
    niche_radius: float = option(
        0.001,
        "Spacing near the references",
        "With method frea: the least distance between the tours kept near a reference point, as a share of the "
        "front's range. A larger one spreads them more widely.",
        ge=0,
        le=0.5,
    )
