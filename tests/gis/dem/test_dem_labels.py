"""Labels that are missing, stale or at odds, and rasters that are not heights."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.enums import ColorInterp

import geo_radar
from tests.gis.dem.rasters import LEVEL, read, tile, vrt, zipped
from tests.landscapes import PLANE, sites, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
FEET = LEVEL / 0.3048


@pytest.mark.parametrize("label", ["ft", "US survey foot"])
def test_feet_that_only_the_band_claims_may_be_stale(tmp_path, label):
    dem = tile(tmp_path / "dem.tif", FEET, unit=label)
    heights, warning = read(dem)
    assert heights == [500] * 4
    assert "read in feet" in warning
    assert read(dem, unit="ft") == ([500] * 4, "")
    for crs in ("EPSG:2232", "EPSG:26913+6360"):
        assert read(tile(tmp_path / "confirmed.tif", FEET, unit=label, crs=crs)) == ([500] * 4, "")


@pytest.mark.parametrize(
    ("crs", "settings", "height", "words"),
    [
        ("EPSG:26913+6360", {}, 500, "its CRS says US survey ft, and its band says m"),
        ("EPSG:26913", {"crs": "EPSG:26913+6360"}, 500, "dem_crs says US survey ft"),
        ("EPSG:26913", {"unit": "ft"}, 152, "its band says m, and dem_unit says ft"),
    ],
)
def test_units_that_contradict_each_other_are_both_named(tmp_path, crs, settings, height, words):
    heights, warning = read(tile(tmp_path / "dem.tif", crs=crs, unit="metre"), **settings)
    assert heights == [height] * 4
    assert words in warning


@pytest.mark.parametrize("form", ["file", "zip", "vrt"])
@pytest.mark.parametrize("dem_crs", [None, "EPSG:26913"])
@pytest.mark.parametrize(
    "prj",
    [
        CRS("EPSG:26913+6360").to_wkt("WKT1_GDAL"),
        *(
            f"Projection UTM\nZone 13\nDatum NAD83\nZunits {z}\nUnits METERS\nParameters\n"
            for z in ("FEET", 3.2808399)
        ),
    ],
    ids=["wkt", "word", "number"],
)
def test_feet_in_a_prj_file_count_with_or_without_dem_crs(tmp_path, form, dem_crs, prj):
    dem = tile(tmp_path / "dem.asc", FEET, crs=None, driver="AAIGrid")
    (tmp_path / "dem.prj").write_text(prj)
    if form != "file":
        dem = (
            zipped(tmp_path / "d.zip", dem, tmp_path / "dem.prj")
            if form == "zip"
            else vrt(tmp_path / "d.vrt", "dem.asc")
        )
    assert read(dem, crs=dem_crs)[0] == [500] * 4


def test_heights_above_the_ellipsoid_are_named(tmp_path):
    degrees = {"transform": Affine(0.001, 0, 9, 0, -0.001, 45)}
    tagged = tile(tmp_path / "tagged.tif")
    with rasterio.open(tagged, "r+") as file:
        file.update_tags(VERTICAL_DATUM="GRS80 Ellipsoid")
    for dem, settings in [
        (tile(tmp_path / "etrs.tif", crs="EPSG:4937", **degrees), {}),
        (tile(tmp_path / "bare.tif", crs=None, **degrees), {"crs": "EPSG:4979"}),
        (tile(tmp_path / "18_38_2_1_2m_v4.1_dem.tif"), {}),
        (tagged, {}),
    ]:
        assert "above the ellipsoid" in read(dem, **settings)[1]
        assert "llipsoid" in geo_radar.Terrain(dem, **settings).record()["vertical_datum"]
    assert read(tile(tmp_path / "geoid.tif", crs="EPSG:4326+3855", **degrees))[1] == ""


def test_tiles_in_two_vertical_datums_are_named(tmp_path):
    tile(tmp_path / "a.tif", crs="EPSG:32632+3855")
    tile(tmp_path / "b.tif", column=4, crs="EPSG:32632+5773")
    assert "EGM2008 height and EGM96 height" in read(tmp_path)[1]


def test_what_may_be_a_picture_is_read_with_a_warning_that_dem_unit_ends(tmp_path):
    for dem in (
        tile(tmp_path / "a.tif", LEVEL / 5, dtype="uint8"),
        tile(tmp_path / "dtm_hillshade.tif", LEVEL / 5),
    ):
        heights, warning = read(dem)
        assert heights == [100] * 4
        assert "may be a picture" in warning
        assert read(dem, unit="m") == ([100] * 4, "")


def paletted(path, values):
    write_dem(path, values, dtype="uint8")
    with rasterio.open(path, "r+") as file:
        file.write_colormap(1, {0: (0, 90, 0, 255), 1: (200, 120, 0, 255)})
    return path


def coloured(path, dtype):
    profile = {
        "driver": "GTiff",
        "crs": PLANE,
        "transform": Affine(100, 0, -1000, 0, -100, 1000),
        "dtype": dtype,
    }
    with rasterio.open(path, "w", width=20, height=20, count=3, **profile) as file:
        file.colorinterp = ColorInterp.red, ColorInterp.green, ColorInterp.blue
        file.write(np.ones((3, 20, 20), dtype))
    return path


def test_pictures_are_refused_in_every_source(tmp_path):
    pictures = [
        paletted(tmp_path / "tints.tif", np.ones((20, 20))),
        coloured(tmp_path / "photo.tif", "uint8"),
        coloured(tmp_path / "satellite.tif", "uint16"),
    ]
    for file in pictures:
        listed = vrt(file.with_suffix(".vrt"), file.name)
        for form in (file, listed, "zip"):
            dem = zipped(file.with_suffix(".zip"), file) if form == "zip" else form
            with pytest.raises(geo_radar.InputError, match=r"picture|colour image"):
                geo_radar.mask(dem=dem, radars=sites([(0, 0)]), range_km=0.5)
    said_so = geo_radar.mask(dem=tmp_path / "tints.zip", dem_unit="m", radars=sites([(0, 0)]), range_km=0.5)
    assert np.nanmin(said_so.rasters["floor"].read()) == 1


def test_an_exposure_raster_may_be_8_bit_with_a_palette(tmp_path):
    exposure = paletted(tmp_path / "slope.tif", np.ones((40, 40)))
    waypoints = sites([(-1000, 0), (1000, 0)], id=["a", "b"])
    for given in (exposure, geo_radar.Terrain(exposure)):
        result = geo_radar.path(
            waypoints=waypoints, start="a", end="b", exposure_raster=given, space="grid", cell_km=0.5
        )
        assert result.layers["routes"]["exposure_km"].min() == pytest.approx(2, rel=0.02)
        assert not any("picture" in warning for warning in result.summary["warnings"])
