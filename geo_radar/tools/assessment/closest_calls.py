"""Chooses the sightlines whose profiles a report shows."""

import numpy as np
import pandas as pd

from geo_radar.errors import InputError, listing, suggestion
from geo_radar.tools.assessment.tables import by_verdict

MOST_PROFILES = 200


def pairs_to_plot(pairs: pd.DataFrame, wanted: list[str] | None, most: int) -> pd.DataFrame:
    """Return the pairs that the user names; else the closest calls."""
    if wanted:
        labels = pairs["radar"] + "/" + pairs["turbine"]
        for name in set(wanted) - set(labels) - set(pairs["turbine"]):
            raise InputError(
                f"The option profiles (--profiles) names '{name}', which has no sightline."
                f"{suggestion(name, pairs['turbine'].unique()[:5000])} Those that have: "
                f"{listing(pairs['turbine'].unique())}."
            )
        chosen = pairs[pairs["turbine"].isin(wanted) | labels.isin(wanted)]
        if len(chosen) > MOST_PROFILES:
            raise InputError(
                f"The option profiles (--profiles) asks for {len(chosen):,} plots, and the limit is "
                f"{MOST_PROFILES}. Name fewer, or single pairs as RADAR/ID."
            )
        return chosen
    # A tip is the closer a call, the less it lies outside the band from the safe tip to the floor.
    outside_m = np.maximum(pairs["clearance_m"], pairs["safe_tip_m"] - pairs["tip_m"])
    deciding = by_verdict(pairs).drop_duplicates(["turbine", "farm"]).index
    ordered = pairs.assign(
        outside_m=outside_m, aside=~pairs.index.isin(deciding) | outside_m.isna()
    ).sort_values("outside_m")
    # Each farm's closest call of each verdict comes before any second one.
    turn = ordered.groupby(["aside", "farm", "verdict"]).cumcount()
    return ordered.iloc[np.lexsort((turn, ordered["aside"]))[:most]]
