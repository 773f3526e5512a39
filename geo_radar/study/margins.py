"""The options of ``options.margins``, as the models take them."""

from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.paths import Radio
from geo_radar.models.terrain.shadow import Margins
from geo_radar.options.margins import DiffractionOptions, MarginOptions


def margins_of(options: MarginOptions) -> Margins:
    return Margins(
        options.hidden_loss_db, options.high_k_factor, options.dem_error_m, options.dem_error_cells
    )


def radios_of(radars: Layer, options: DiffractionOptions) -> list[Radio]:
    vertical = options.polarisation == "vertical"
    return [
        Radio(mhz / 1000, vertical, options.sea_share) for mhz in radars.setting("frequency_mhz").tolist()
    ]
