"""The radar's wave, and the margins by which a turbine must be hidden."""

from typing import Literal

from geo_radar.options.declare import Options, option


class FrequencyOptions(Options):
    """Give the layer ``radars`` the field ``frequency_mhz`` too."""

    frequency_mhz: float = option(
        3000.0,
        "Frequency",
        "For radars that have none. Lower frequencies bend further round crests.",
        unit="MHz",
        gt=0,
        le=100_000,
    )


class DiffractionOptions(FrequencyOptions):
    """For tools that give the diffraction loss. Read them with ``study.margins.radios_of``."""

    polarisation: Literal["horizontal", "vertical"] = option(
        "horizontal", "Polarisation", "For the diffraction loss over smooth ground or sea."
    )
    sea_share: float = option(
        0.0, "Share of the path over sea", "For the diffraction loss over smooth ground or sea.", ge=0, le=1
    )


class MarginOptions(FrequencyOptions):
    """A tip that is out of sight, but fails one of these, is marginal. Read them with ``study.margins.margins_of``."""

    hidden_loss_db: float = option(
        21.0,
        "Least diffraction loss",
        "Waves bend round crests, so a hidden tip must lose this much on the way there. Its echo loses it twice: "
        "42 dB leaves less than a ten-thousandth of the power.",
        unit="dB",
        ge=0,
        le=100,
    )
    high_k_factor: float = option(
        1.7,
        "Strong refraction k",
        "The air varies, so a hidden tip must stay out of sight up to this k. At 1.7 refractivity falls by 65 units "
        "per km instead of the standard 39, as in warm, humid air or on a calm night. Ducts bend further still.",
        ge=0,
    )
    dem_error_m: float = option(
        3.0,
        "Height error of the DEM",
        "The terrain may be this much lower than the DEM has it, next to the antenna and the turbine. The default "
        "suits a good satellite DEM. Raise it for SRTM, or for a DEM that includes trees.",
        unit="m",
        ge=0,
        le=500,
    )
    dem_error_cells: float = option(
        0.5,
        "Position error of the DEM",
        "A DEM places a gap or a hilltop only to within half a cell. So obstacles are taken as low, and the "
        "turbine's ground as high, as the slopes allow within this many cells.",
        ge=0,
        le=5,
    )
