"""Roughness and canopy from rasters, against brute force and hand calculation."""

import gzip

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import Transformer
from rasterio.transform import Affine

from gridrisk.common.errors import InputError
from gridrisk.ground.canopy import canopy_at
from gridrisk.ground.roughness import TERRAINS, gust_factor, land_cover_roughness

UTM = Affine(30, 0, 500_000, 0, -30, 3_000_000)


def write(path, cells, *, crs=32617, transform=UTM, dtype="uint8", driver="GTiff", **options):
    cells = np.array(cells, dtype, ndmin=3)
    count, height, width = cells.shape
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform, dtype, **options
    ) as r:
        r.write(cells)
    return path


def at(rows, columns, crs=32617, transform=UTM):
    x, y = rasterio.transform.xy(transform, rows, columns)
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def stripes(*values):
    """Bands 100 cells wide, whose middles are at `middles`."""
    return np.tile(np.repeat(values, 100), (40, 1))


def middles(count):
    return at([20] * count, 50 + 100 * np.arange(count))


def test_gust_factor_follows_eurocode():
    # EN 1991-1-4, Figure 4.2: exposure at 10 m is 2.98, 2.77, 2.35 and 1.71 in categories 0 to III.
    factors = gust_factor([0.003, 0.01, 0.05, 0.3])
    assert (factors / factors[2]) ** 2 * 2.35 == pytest.approx([2.98, 2.77, 2.35, 1.71], abs=0.01)
    assert gust_factor(TERRAINS["open"]) == 1
    assert gust_factor(TERRAINS["suburban"]) == pytest.approx(0.85, abs=0.01)  # ASCE 7: √0.72


def test_gust_factor_never_rises_and_is_bounded():
    factors = gust_factor([0, *np.geomspace(1e-5, 50, 99)])
    assert (np.diff(factors) <= 0).all()
    assert 0.75 < factors[-1] < factors[0] < 1.1
    assert np.isnan(gust_factor(np.nan))


def test_roughness_is_the_geometric_mean_across_tiles_and_edges(tmp_path):
    rng = np.random.default_rng(0)
    cells = rng.choice([22, 42, 81, 255], (70, 2100))
    lengths_m = np.select([cells == 22, cells == 42, cells == 81], [0.1, 1.3, 0.15], np.nan)
    rows, columns = [0, 69, 30, 30, *rng.integers(0, 70, 50)], [0, 2099, 1023, 1024]
    columns += list(rng.integers(0, 2100, 50))
    expected = [  # 500 m is 17 cells
        np.exp(np.nanmean(np.log(lengths_m[max(r - 17, 0) : r + 18, max(c - 17, 0) : c + 18])))
        for r, c in zip(rows, columns, strict=True)
    ]
    found = land_cover_roughness(write(tmp_path / "a.tif", cells), *at(rows, columns))
    assert found.values == pytest.approx(expected)
    assert "NLCD" in found.assumptions[0]
    assert not found.warnings


@pytest.mark.parametrize(
    ("crs", "transform", "cell_m"),
    [
        (4326, Affine(1 / 6000, 0, 10, 0, -1 / 12000, 60), 9.3),
        (4326, Affine(1 / 12000, 0, 179.99, 0, 1 / 12000, 0), 9.28),  # south up, over the date line
        (2236, Affine(30, 0, 600_000, 0, -30, 900_000), 9.144),  # in feet
        (3857, Affine(20, 0, 0, 0, -20, 8_400_000), 10),
        (32617, Affine(6, 8, 500_000, 8, -6, 3_000_000), 10),  # rotated
    ],
)
def test_the_fetch_is_in_metres_in_any_crs(tmp_path, crs, transform, cell_m):
    cells = np.tile(np.repeat([10, 30], 150), (200, 1))
    path = write(tmp_path / "a.tif", cells, crs=crs, transform=transform)
    found = land_cover_roughness(path, *at([100] * 3, [80, 175, 220], crs, transform)).values
    forest = np.log(found / 0.03) / np.log(1.5 / 0.03)
    assert forest == pytest.approx([1, 0.5 - 25.5 * cell_m / 1000, 0], abs=0.04)  # one sample


@pytest.mark.parametrize(
    ("name", "values", "options", "expected", "doubt"),
    [
        ("a.tif", (0, 37, 100, 254, 255), {}, (0, 0.37, 1, np.nan, np.nan), "no data for 2 of 5"),
        ("a.tif", (0, 0.37, -9999), {"dtype": "float32"}, (0, 0.37, np.nan), "no data"),
        ("a.tif", (0, 1), {}, (0, 1), None),
        ("a.tif", (0, 63), {"nodata": 0}, (0, 0.63), "marks 0"),
        ("a.tif", (42, 82, 22), {}, (0.8, 0, 0.2), None),
        ("a.tif", (10, 50, 80), {}, (0.8, 0, 0), None),
        ("a.tif", (0, 10, 50, 80), {}, (0, 0.1, 0.5, 0.8), "could be classes"),
        ("a.tif", (1, 2, 7), {}, (0.01, 0.02, 0.07), "could be classes"),
        ("a.img", (5, 55), {"driver": "HFA"}, (0.05, 0.55), None),
        ("a.asc", (5, 55), {"driver": "AAIGrid"}, (0.05, 0.55), None),
        ("richmond.tif", (5, 55), {}, (0.05, 0.55), None),
        ("canopy.tif", (10, 50, 80), {}, (0.8, 0, 0), None),
        ("nlcd_tcc.tif", (42, 82), {}, (0.42, 0.82), None),
        ("ESA_WorldCover.tif", (90, 95), {}, (0, 0.8), None),
        ("nlcd.tif", (90, 95), {}, (0.8, 0), None),
        ("land_cover.tif", (90, 95), {}, (0.8, 0), "fit both"),
    ],
)
def test_canopy_rasters(tmp_path, name, values, options, expected, doubt):
    path = write(tmp_path / name, stripes(*values), **options)
    before = set(tmp_path.iterdir())
    found = canopy_at(str(path), *middles(len(values)))
    assert found.values == pytest.approx(expected, nan_ok=True, abs=1e-6)
    assert [doubt in warning for warning in found.warnings] == [True] * bool(doubt)
    assert set(tmp_path.iterdir()) == before


def test_a_gzipped_raster_is_read_and_left_alone(tmp_path):
    packed = gzip.compress(write(tmp_path / "a.tif", stripes(5, 55)).read_bytes())
    (tmp_path / "a.tif.gz").write_bytes(packed)
    assert canopy_at(tmp_path / "a.tif.gz", *middles(2)).values == pytest.approx([0.05, 0.55])
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("share", [0.35, "0.35", "35%", " 35 % ", np.float64(0.35)])
def test_a_share_holds_everywhere(share):
    assert canopy_at(share, [0, 1], [0, 1]).values == pytest.approx([0.35, 0.35])


@pytest.mark.parametrize("share", ["400%", 4, "-1%", "35", "0,35", np.nan, True, "dense", ""])
def test_an_impossible_share_is_refused(share):
    with pytest.raises(InputError):
        canopy_at(share, [0], [0])


@pytest.mark.parametrize(
    ("read", "name", "cells", "options", "message"),
    [
        (canopy_at, "a.tif", stripes(400), {"dtype": "int16"}, "holds 400"),
        (canopy_at, "a.tif", stripes(-0.3), {"dtype": "float32"}, "holds -0.3"),
        (canopy_at, "a.tif", stripes(255), {}, "no data where the network is"),
        (canopy_at, "a.tif", stripes(0), {"nodata": 0}, "no data where the network is"),
        (canopy_at, "canopy_height.tif", stripes(25), {}, "heights of trees"),
        (canopy_at, "lulc.tif", stripes(2, 7), {}, "not NLCD or ESA WorldCover"),
        (canopy_at, "a.tif", stripes(5), {"crs": 32610}, "misses the network.*-122.98.*-80.98"),
        (land_cover_roughness, "a.tif", stripes(42), {"crs": 32610}, "misses the network"),
        (land_cover_roughness, "a.tif", stripes(111, 211), {}, "such as 111, 211"),
        (land_cover_roughness, "a.tif", stripes(255), {"nodata": 255}, "no data where"),
        (land_cover_roughness, "tcc.tif", stripes(40), {}, "map of tree canopy"),
        (land_cover_roughness, "a.tif", stripes(42), {"crs": None}, "no coordinate reference"),
        (land_cover_roughness, "a.tif", [stripes(42)] * 3, {}, "holds colours"),
        (land_cover_roughness, "a.vrt", stripes(42), {}, "not a raster that"),
    ],
)
def test_bad_rasters_get_a_clear_error(tmp_path, read, name, cells, options, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(write(tmp_path / name, cells, **options), *middles(1))


def test_a_virtual_raster_in_disguise_is_not_followed(tmp_path):
    rasterio.shutil.copy(
        write(tmp_path / "real.tif", stripes(42)), tmp_path / "a.tif", driver="VRT"
    )
    with pytest.raises(InputError, match="not what its name says"):
        land_cover_roughness(tmp_path / "a.tif", *middles(1))


def test_points_off_the_raster_are_unknown_and_no_points_are_no_fault(tmp_path):
    path = write(tmp_path / "a.tif", stripes(42))
    found = land_cover_roughness(path, *middles(2))
    assert found.values == pytest.approx([1.3, np.nan], nan_ok=True)
    assert "1 of 2" in found.warnings[0]
    assert (
        land_cover_roughness(path, [], []).values.size == canopy_at(path, [], []).values.size == 0
    )


@pytest.mark.parametrize(
    ("name", "legend", "canopy"),
    [
        # From the published shares of each map's commonest classes.
        ("sao_tome_worldcover2021.tif", "WorldCover", 0.8 * 0.632),
        ("zion_nlcd2011.tif", "NLCD", 0.8 * (0.387 + 0.134) + 0.1 * 0.374),
    ],
)
def test_real_maps_are_known_without_their_names(shared, tmp_path, name, legend, canopy):
    (path := tmp_path / "a.tif").write_bytes((shared / "terrain" / name).read_bytes())
    with rasterio.open(path) as raster:
        rows, columns = np.random.default_rng(0).integers(0, raster.shape, (20_000, 2)).T
        places = at(rows, columns, raster.crs.to_wkt(), raster.transform)
    found = canopy_at(path, *places)
    assert found.values.mean() == pytest.approx(canopy, abs=0.06)  # the rarer classes
    assert legend in found.assumptions[0]
    assert legend in land_cover_roughness(path, *places).assumptions[0]
