"""Maps for reports: relief, a raster and features, with a legend, a scale bar and north."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geo_radar.gis.crs import WGS84, local_equal_area, transform
from geo_radar.gis.grid import round_cell_km
from geo_radar.report.charts import chart
from geo_radar.report.page import Picture

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

    from geo_radar.gis.dem.terrain import Terrain
    from geo_radar.gis.results.raster import Raster

_PIXELS = 480
_MOST_LABELS = 40
_LEAST_SPAN_M = 2500.0  # a single site needs some landscape round it


class Map:
    """A map that frames some layers. Add to it from bottom to top; ``name`` puts an entry in the legend."""

    def __init__(self, around: Sequence[GeoDataFrame], margin: float = 0.06) -> None:
        corners = np.concatenate([shapely.get_coordinates(frame.geometry.to_crs(WGS84)) for frame in around])
        self.crs = local_equal_area(*corners.T)
        x, y = transform(WGS84, self.crs, *corners.T)
        span = max(np.ptp(x), np.ptp(y), _LEAST_SPAN_M)
        half_x, half_y = (max(np.ptp(axis), span / 2.2, _LEAST_SPAN_M) / 2 + margin * span for axis in (x, y))
        middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        self._extent = (middle_x - half_x, middle_x + half_x, middle_y - half_y, middle_y + half_y)
        self._steps: list[Callable[[Axes], object]] = []
        self._legend: list[tuple[Any, str]] = []

    def relief(self, terrain: Terrain) -> Map:
        from matplotlib.colors import LightSource
        from scipy.ndimage import gaussian_filter

        lon, lat = self._pixels()
        ground_m = terrain.ground_m(lon, lat)
        if np.isfinite(ground_m).any():
            pixel_m = (self._extent[1] - self._extent[0]) / ground_m.shape[1]
            filled_m = np.nan_to_num(ground_m, nan=float(np.nanmin(ground_m)))
            # Up close, the flat facets between the DEM's cells would show.
            cell_m = min(terrain.grid.cell_size_m(float(np.median(lon)), float(np.median(lat))))
            filled_m = gaussian_filter(filled_m, min(0.4 * cell_m / pixel_m, 40.0), mode="nearest")
            shade = LightSource().hillshade(filled_m, vert_exag=2, dx=pixel_m, dy=pixel_m)
            shade[np.isnan(ground_m)] = np.nan
            self._steps.append(
                lambda axes: axes.imshow(shade, "gray", vmin=-1.2, vmax=1.05, extent=self._extent)
            )
        return self

    def raster(
        self,
        raster: Raster,
        name: str,
        *,
        band: int = 1,
        colours: str = "YlGnBu",
        limits: tuple[float, float] = (0.0, 1.0),
        clear_up_to: float = -math.inf,
    ) -> Map:
        values, grid = raster.overview(band, 4_000_000)
        # One cell of nodata all round stands for everything outside.
        places = zip(grid.locate(*self._pixels()), grid.shape, strict=True)
        rows, columns = (
            np.nan_to_num(at, nan=-1).round().clip(-1, size).astype(int) + 1 for at, size in places
        )
        shown = np.pad(values, 1, constant_values=np.nan)[rows, columns]
        shown[shown <= clear_up_to] = np.nan

        def draw(axes: Axes) -> None:
            image = axes.imshow(
                shown, colours, vmin=limits[0], vmax=limits[1], extent=self._extent, alpha=0.65
            )
            axes.figure.colorbar(image, ax=axes, label=name, shrink=0.6, aspect=25, panchor=(0.5, 0.5))

        self._steps.append(draw)
        return self

    def polygons(
        self, frame: GeoDataFrame, name: str, colour: str, *, opacity: float = 0.15, label: str = ""
    ) -> Map:
        from matplotlib.colors import to_rgba
        from matplotlib.patches import Patch

        look: dict[str, Any] = {"facecolor": to_rgba(colour, opacity), "edgecolor": colour, "linewidth": 0.6}
        return self._features(frame, look, (Patch(**look), name), label)

    def lines(self, frame: GeoDataFrame, name: str, colour: str, *, width: float = 1.2) -> Map:
        from matplotlib.lines import Line2D

        look: dict[str, Any] = {"color": colour, "linewidth": width}
        return self._features(frame, look, (Line2D([], [], **look), name), "")

    def points(
        self,
        frame: GeoDataFrame,
        name: str,
        colour: str,
        *,
        marker: str = "o",
        size: float = 7,
        label: str = "",
    ) -> Map:
        """``label`` is the field to write beside each, if there are few. Polygons are drawn as points."""
        from matplotlib.lines import Line2D

        look = {
            "color": colour,
            "marker": marker,
            "markersize": size**2,
            "edgecolor": "white",
            "linewidth": size / 14,
        }
        key = Line2D(
            [],
            [],
            color=colour,
            marker=marker,
            markersize=max(size, 6),
            markeredgecolor="white",
            linestyle="",
        )
        return self._features(frame.set_geometry(frame.representative_point()), look, (key, name), label)

    def picture(self, caption: str, *, most_height_in: float = 6.0) -> Picture:
        west, east, south, north = self._extent

        def draw(axes: Axes) -> None:
            for step in self._steps:
                step(axes)
            axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xlabel="", ylabel="")
            axes.set_axis_off()
            self._scale_bar(axes)
            _north_arrow(axes)
            if self._legend:
                axes.figure.legend(
                    *zip(*self._legend, strict=True), loc="outside lower center", ncols=4, frameon=False
                )

        height_in = min(6.8 * (north - south) / (east - west) + 0.6, most_height_in)
        return chart(draw, caption, size_in=(8.0, height_in), bitmap=True)

    def _pixels(self) -> tuple[np.ndarray, np.ndarray]:
        west, east, south, north = self._extent
        pixel_m = max(east - west, north - south) / _PIXELS
        spans = east - west, north - south
        across, down = (np.linspace(0, span, 2 * round(span / pixel_m) + 1)[1::2] for span in spans)
        return transform(self.crs, WGS84, west + across, north - down[:, None])

    def _features(self, frame: GeoDataFrame, look: dict[str, Any], key: tuple[Any, str], label: str) -> Map:
        if not len(frame):
            return self
        shapes = frame.geometry.force_2d().to_crs(self.crs)
        layer = len(self._steps) + 1

        def draw(axes: Axes) -> None:
            from matplotlib.patheffects import withStroke

            shapes.plot(ax=axes, zorder=layer, **look)
            if label and len(frame) <= _MOST_LABELS:
                halo = [withStroke(linewidth=2, foreground="white")]
                for text, place in zip(frame[label], shapes.representative_point(), strict=True):
                    axes.annotate(
                        str(text),
                        (place.x, place.y),
                        (4, 4),
                        textcoords="offset points",
                        size=8,
                        path_effects=halo,
                        zorder=99,
                    )

        self._steps.append(draw)
        if key[1]:
            self._legend.append(key)
        return self

    def _scale_bar(self, axes: Axes) -> None:
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        width_km = (self._extent[1] - self._extent[0]) / 1000
        bar_km = round_cell_km(width_km**2, 16)
        bar = AnchoredSizeBar(
            axes.transData,
            bar_km * 1000,
            f"{bar_km:g} km" if bar_km >= 1 else f"{1000 * bar_km:g} m",
            "lower left",
            size_vertical=width_km * 4,
            pad=0.4,
        )
        bar.patch.set(edgecolor="none", alpha=0.8)
        axes.add_artist(bar).set_zorder(100)


def _north_arrow(axes: Axes) -> None:
    """The projection is centred on the map, so north is up."""
    from matplotlib.offsetbox import AnchoredOffsetbox, TextArea

    arrow = TextArea("▲\nN", textprops={"size": 10, "weight": "bold", "multialignment": "center"})
    box = AnchoredOffsetbox("upper right", child=arrow, pad=0.3)
    box.patch.set(edgecolor="none", alpha=0.8)
    axes.add_artist(box).set_zorder(100)
