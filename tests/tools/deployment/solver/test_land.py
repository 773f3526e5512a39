import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st

from geo_radar.gis.crs import WGS84
from geo_radar.gis.grid import Grid
from geo_radar.gis.polygons import outline
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.solver.decomposition import convex_parts
from geo_radar.tools.deployment.solver.land import Land


def star(random, centre, radius, corners):
    angle = np.sort(random.uniform(0, 2 * np.pi, corners))
    reach = radius * random.uniform(0.3, 1, (corners, 1))
    ring = centre + reach * np.column_stack([np.cos(angle), np.sin(angle)])
    return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)


def ragged(seed):
    """Concave islands with holes, far from the origin as in a national grid."""
    random = np.random.default_rng(seed)
    islands, lakes = (
        shapely.union_all([star(random, 7e6 + random.uniform(0, 1e5, 2), radius, 12) for _ in range(count)])
        for radius, count in ((3e4, random.integers(1, 7)), (5e3, 15))
    )
    return islands.difference(lakes)


def speckled(seed, size=14):
    """Raster cells, as a slope limit leaves them: straight runs of vertices, and holes that touch."""
    marked = np.random.default_rng(seed).random((size, size)) < 0.7
    return outline(Grid(WGS84, Affine(30, 0, 5e5, 0, -30, 7e6), marked.shape), marked)


def land_of(region):
    parts = convex_parts(region, Progress())
    return Land(parts, shapely.area(parts), 0.01)


def every_code(land):
    return (np.arange(2**land.bit_count)[:, None] >> np.arange(land.bit_count) & 1).astype(bool)


def assert_convex_partition(region, parts):
    assert shapely.is_valid(parts).all()
    np.testing.assert_allclose(shapely.area(shapely.convex_hull(parts)), shapely.area(parts), 1e-9, 1e-6)
    one, other = shapely.STRtree(parts).query(parts, "intersects")
    overlaps = shapely.intersection(parts[one[one < other]], parts[other[one < other]])
    assert shapely.area(overlaps).sum() <= 1e-9 * region.area
    assert shapely.area(parts).sum() == pytest.approx(region.area, rel=1e-9)
    assert shapely.union_all(parts).symmetric_difference(region).area <= 1e-9 * region.area


regions = st.builds(ragged, st.integers(0, 10**6)) | st.builds(speckled, st.integers(0, 10**6))


@given(regions)
def test_the_parts_are_convex_do_not_overlap_and_add_up_to_the_region(region):
    assert_convex_partition(region, convex_parts(region, Progress()))


@given(regions)
def test_every_decoded_node_lies_inside_the_region(region):
    land, random = land_of(region), np.random.default_rng(0)
    bits = every_code(land)
    unit = random.uniform(-0.5, 1.5, (len(bits), 2)).clip(0, 1)  # three quarters are on the square's edge
    shapely.prepare(region)
    assert shapely.contains_xy(region, *land.decode(unit, bits).T).all()
    assert shapely.contains_xy(region, *land.sample(500, random).T).all()


@given(regions)
def test_a_point_moves_to_the_nearest_land(region):
    west, south, east, north = region.bounds
    points = np.random.default_rng(0).uniform([west - 99, south - 99], [east + 99, north + 99], (100, 2))
    parts = convex_parts(region, Progress())
    moved = Land(parts, shapely.area(parts), 1e-6).nearest(points)
    assert shapely.contains_xy(region, *moved.T).all()
    np.testing.assert_allclose(
        np.hypot(*(moved - points).T), region.distance(shapely.points(points)), atol=0.1
    )


def test_thousands_of_vertices_and_hundreds_of_islands():
    random = np.random.default_rng(1)
    angle = np.linspace(0, 2 * np.pi, 4500, endpoint=False)
    coast = (5e4 + np.cumsum(random.normal(0, 50, len(angle)))) * np.array([np.cos(angle), np.sin(angle)])
    islets = [star(random, random.uniform(-9e4, 9e4, 2), 1500, 6) for _ in range(300)]
    region = shapely.Polygon(coast.T).symmetric_difference(shapely.union_all(islets))
    assert len(region.geoms) > 200
    assert_convex_partition(region, convex_parts(region, Progress()))


@pytest.mark.parametrize(
    ("region", "count"),
    [
        (shapely.Point(0, 0).buffer(10), 1),
        (shapely.box(0, 0, 9, 9).segmentize(1), 1),
        (shapely.box(0, 0, 2, 2) - shapely.box(1, 1, 2, 2), 2),
    ],
)
def test_triangles_are_merged(region, count):
    assert len(convex_parts(region, Progress())) == count


def test_the_unit_square_spans_the_part_and_then_its_chord():
    land = land_of(shapely.Polygon([(0, 0), (400, 0), (0, 200)]))
    points = land.decode(np.array([[0.5, 0.5], [0.25, 1], [1, 0.3]]), np.zeros((3, 0), bool))
    np.testing.assert_allclose(points, [[200, 50], [100, 150], [400, 0]], atol=0.1)


@pytest.mark.parametrize("widths", [[1, 2, 7], [5, 5, 5, 5, 5], [100] + [0.001] * 40])
def test_codes_reach_every_part_in_proportion_to_its_area(widths):
    boxes = [
        shapely.box(200_000 * at, 0, 200_000 * at + 1000 * width, 1000) for at, width in enumerate(widths)
    ]
    land = land_of(shapely.MultiPolygon(boxes))
    shares = np.bincount(land.part_of(every_code(land))) / 2**land.bit_count
    assert len(shares) == len(widths)
    assert shares.all()
    assert abs(shares - land.areas / land.areas.sum()).sum() / 2 < 1 / 64
