"""What is known of public DEMs whose files do not say it, by the names of their tiles."""

import re
from typing import NamedTuple

# The notice that Article 6 of the Copernicus DEM's licence requires for adapted data.
_COPERNICUS_NOTICE = (
    "Produced using Copernicus WorldDEM-{} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 "
    "provided under COPERNICUS by the European Union and ESA; all rights reserved."
)


class Product(NamedTuple):
    vertical_datum: str | None = None
    attribution: str | None = None
    level_sea: bool = False


def copernicus(*resolutions_m: int) -> Product:
    return Product(
        "EGM2008 height", _COPERNICUS_NOTICE.format(" and WorldDEM-".join(map(str, resolutions_m))), True
    )


_PRODUCTS = {
    r"Copernicus_DSM_(COG_)?10_": copernicus(30),
    r"Copernicus_DSM_(COG_)?30_": copernicus(90),
    # The strips and mosaics of ArcticDEM, REMA and EarthDEM.
    r"SETSM_|(\w+_seg\d+|(utm\d+[ns]_)?\d\d_\d\d(_\d_\d)?)_\d+m_v\d\.\d": Product("WGS 84 ellipsoid"),
    r"TDM1_DEM_": Product("WGS 84 ellipsoid"),  # TanDEM-X
}


def product_of(file_name: str) -> Product:
    return next((product for start, product in _PRODUCTS.items() if re.match(start, file_name)), Product())
