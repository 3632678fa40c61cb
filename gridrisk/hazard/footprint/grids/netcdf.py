"""netCDF files that follow the CF conventions, such as ERA5's, and those of regional models."""

import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gridrisk.common.errors import InputError
from gridrisk.common.vocabulary import Floats
from gridrisk.files.coordinates import parse_crs
from gridrisk.files.ledger import Ledger
from gridrisk.files.opening import open_netcdf
from gridrisk.hazard.footprint.grids import cf
from gridrisk.hazard.footprint.grids.grid import AxesGrid, CurvedGrid, Grid
from gridrisk.hazard.footprint.grids.variable import Step, Variable, Window
from gridrisk.hazard.footprint.speeds import CRS_FLAG

# ERA5 splits its final and its preliminary hours along `expver`.
TIME_NAME = re.compile(r"(?i)time|step|lead|hour|date|expver|^(t|day)$")
_AXES = {
    "lon": re.compile(r"degrees?_?e(ast)?|(x|nav_|g0_)?lon(g|gitude)?(_\d)?"),
    "lat": re.compile(r"degrees?_?n(orth)?|(x|nav_|g0_)?lat(itude)?(_\d)?"),
    "x": re.compile(r"projection_x_coordinate|grid_longitude|x|easting|rlon"),
    "y": re.compile(r"projection_y_coordinate|grid_latitude|y|northing|rlat"),
}
_MOST_VARIANTS, _MOST_STEPS = 2_000, 10**6
_READING = threading.RLock()  # the library is not safe for threads


@contextmanager
def _opened(path: Path, place: str) -> Iterator[Any]:
    try:
        with _READING, warnings.catch_warnings(action="ignore"), open_netcdf(path) as data:
            yield data
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{place} is cut short or damaged ({cause}). Download the file again."
        ) from error


@dataclass(frozen=True, eq=False)
class _Array:
    path: Path
    label: str
    name: str
    axes: tuple[int, int]  # those of rows and of columns
    fixed: tuple[tuple[int, int], ...]  # (axis, index) for a member or a level
    time_axes: tuple[int, ...]  # the longest last; keys count through them

    def read(self, keys: Sequence[int], window: Window) -> Floats:
        maps = []
        with _opened(self.path, f"{self.label}, variable {self.name!r},") as data:
            array = data[self.name]
            index: dict[int, int | slice] = dict(self.fixed)
            index |= {axis: slice(*ends) for axis, ends in zip(self.axes, window, strict=True)}
            sizes = [array.shape[axis] for axis in self.time_axes] or [1]
            # Steps that follow one another are read at once.
            for _, pairs in groupby(enumerate(keys), lambda p: (p[1] - p[0], p[1] // sizes[-1])):
                run = [key for _, key in pairs]
                *outer, first = map(int, np.unravel_index(run[0], sizes))
                index |= zip(self.time_axes, [*outer, slice(first, first + len(run))], strict=False)
                cells = _floats(array[tuple(index[axis] for axis in range(array.ndim))])
                kept = [*self.time_axes[-1:], *self.axes]
                cells = cells.transpose([sorted(kept).index(axis) for axis in kept])
                maps.append(cells.reshape(len(run), *cells.shape[-2:]))
        return np.concatenate(maps)


def _floats(values: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def read_netcdf(path: Path, label: str, crs: Any, ledger: Ledger) -> list[Variable]:
    """Return the variables that lie on a grid: one for each member or level of each."""
    found: list[Variable] = []
    with _opened(path, label) as data:
        _check_length(data, path, label)
        if not data.variables and not data.groups:
            raise InputError(f"{label} has no variables: it is empty or cut short. Fetch it again.")
        if "numobs" in data.variables:
            raise InputError(f"{label} holds the tracks of cyclones. Give it with --track.")
        roles = {name: _role(array) for name, array in data.variables.items()}
        grids: dict[tuple[str, ...], Grid] = {}
        for name, array in data.variables.items():
            if roles[name] or name in data.dimensions or not array.ndim:
                ledger.use(label, "column", name, "a coordinate")
            elif np.dtype(array.dtype).kind in "fiu" and (pair := _axes_of(array, data, roles)):
                if pair not in grids:
                    grids[pair] = _grid(data, array, pair, roles, crs, label)
                dimensions = _dimensions(data[pair[0]], data[pair[1]])
                found += _variables(data, array, grids[pair], dimensions, path.resolve(), label)
            else:
                ledger.leave_out(label, "column", name, "it is not on a grid")
        for name in data.groups:
            ledger.leave_out(label, "layer", name, "groups within a file are not read")
        if not found:
            raise InputError(
                f"{label} has no variable on a grid of at least 2 by 2 cells, with longitude and "
                f"latitude or x and y. It has: {', '.join(list(data.variables)[:30])}. Download a "
                "wider area, or give stations as a table."
            )
    return found


def _check_length(data: Any, path: Path, label: str) -> None:
    """Refuse a classic file that is cut short, whose lost values the library would give as 0."""
    if not data.data_model.startswith("NETCDF3"):
        return

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attributes(holder: Any) -> int:
        values = {name: holder.getncattr(name) for name in holder.ncattrs()}
        sizes = {n: len(v) if isinstance(v, str | bytes) else v.nbytes for n, v in values.items()}
        return 8 + sum(12 + padded(len(name)) + padded(size) for name, size in sizes.items())

    arrays, offset_bytes = list(data.variables.values()), 4 + 4 * ("64BIT" in data.data_model)
    least = 24 + attributes(data) + sum(8 + padded(len(name)) for name in data.dimensions)
    for array in arrays:
        least += 16 + offset_bytes + padded(len(array.name)) + 4 * array.ndim + attributes(array)
    size = path.stat().st_size
    for array in sorted(arrays, key=lambda a: any(axis.isunlimited() for axis in a.get_dims())):
        least += math.prod(array.shape) * array.dtype.itemsize
        if size < least:
            raise InputError(
                f"{label}, variable {array.name!r}: the file is cut short, at byte {size:,}. "
                "Download it again."
            )


def _role(array: Any) -> str:
    """Return "lon", "lat", "x" or "y" for a coordinate, and "" for anything else."""
    for text in (*cf.said(array, "standard_name", "units"), array.name):
        if role := next((r for r, form in _AXES.items() if form.fullmatch(text.lower())), ""):
            return role if array.ndim == 1 or (array.ndim > 1 and len(role) == 3) else ""
    return ""


def _dimensions(x: Any, y: Any) -> tuple[str, str]:
    return (y.dimensions[0], x.dimensions[0]) if x.ndim == 1 else x.dimensions[-2:]


def _axes_of(array: Any, data: Any, roles: dict[str, str]) -> tuple[str, str] | None:
    """Return the names of the coordinates that place an array: degrees, if it has them."""
    own = [
        data[name]
        for name in roles
        if roles[name] and {*data[name].dimensions[-2:]} <= {*array.dimensions}
    ]
    for east, north in (("lon", "lat"), ("x", "y")):
        for x, y in product(*([a for a in own if roles[a.name] == role] for role in (east, north))):
            sizes = [len(data.dimensions[name]) for name in set(_dimensions(x, y))]
            if x.ndim == y.ndim and len(sizes) == 2 and min(sizes) > 1:
                return x.name, y.name
    return None


def _grid(
    data: Any, array: Any, pair: tuple[str, str], roles: dict[str, str], crs: Any, label: str
) -> Grid:
    axes = [data[name] for name in pair]
    x, y = (_floats(axis[(0,) * (axis.ndim - 2) + (...,)]) for axis in axes)
    in_degrees = roles[pair[0]] == "lon"
    where = f"{label}, variables {pair[0]!r} and {pair[1]!r}"
    if not np.isfinite(x.sum() + y.sum()) or (in_degrees and np.abs(y).max() > 90.001):
        raise InputError(f"{where}: some are missing or are not positions. Download it again.")
    if x.ndim == 2:
        return CurvedGrid(x.shape, x, y)
    system = CRS.from_epsg(4326) if in_degrees else _system(data, array, axes[0], crs, label)
    if system.is_geographic:
        x = np.unwrap(x, period=360)
    elif cf.in_km(axes[0]):
        x, y = (axis * 1e3 / system.axis_info[0].unit_conversion_factor for axis in (x, y))
    if any(abs(np.sign(np.diff(axis)).sum()) != len(axis) - 1 for axis in (x, y)):
        raise InputError(f"{where}: their values are not in order. Sort the file by them.")
    grid = AxesGrid((len(y), len(x)), system, x, y)
    if not (np.isfinite(grid.landmarks[:2]).all() and abs(grid.landmarks[0, 1]) <= 90):
        raise InputError(f"{where}: they are not places in {system.name}. Check {CRS_FLAG}.")
    return grid


def _system(data: Any, array: Any, x: Any, crs: Any, label: str) -> CRS:
    if system := cf.grid_mapping(data, array, x):
        return system
    if crs is None:
        raise InputError(
            f"{label}, variable {array.name!r}, states no coordinate reference system that is "
            f"known. Give it with {CRS_FLAG}."
        )
    return parse_crs(crs)


def _variables(
    data: Any, array: Any, grid: Grid, dimensions: tuple[str, str], path: Path, label: str
) -> list[Variable]:
    names = list(array.dimensions)
    rest = [axis for axis, name in enumerate(names) if name not in dimensions]
    time_axes = sorted((a for a in rest if _is_time(data, names[a])), key=array.shape.__getitem__)
    others = [axis for axis in rest if axis not in time_axes]
    count, variants = (math.prod(array.shape[a] for a in axes) for axes in (time_axes, others))
    if variants > _MOST_VARIANTS or count * variants > _MOST_STEPS:
        raise InputError(
            f"{label}, variable {array.name!r}, holds {count * variants:,} maps. Cut it down to "
            "one storm."
        )
    along = names[time_axes[-1]] if time_axes and array.shape[time_axes[-1]] == count else None
    periods = cf.periods(data, array, along) or [(None, None)] * count
    labels, adds = cf.labels(data, array, periods), cf.method(array) == "sum"
    is_model = bool(time_axes or "wind_speed" in labels or cf.said(array, "GRIB_paramId"))
    found = []
    for indices in product(*(range(array.shape[axis]) for axis in others)) if count else ():
        fixed = tuple(zip(others, indices, strict=True))
        values = {axis: cf.value(data, names[axis], index) for axis, index in fixed}
        variant = ", ".join(f"{names[a]}={values[a]}" for a in others if array.shape[a] > 1)
        axes = names.index(dimensions[0]), names.index(dimensions[1])
        store = _Array(path, label, array.name, axes, fixed, tuple(time_axes))
        found.append(
            Variable(
                name=f"{array.name} [{variant}]" if variant else array.name,
                file=label,
                grid=grid,
                steps=tuple(
                    Step(store, key, end, start if adds else None)
                    for key, (start, end) in enumerate(periods)
                ),
                labels=(*labels, *(cf.level(data, names[a], index) for a, index in fixed)),
                context=cf.said(data, "title"),
                unit=next(iter(cf.said(array, "units", "unit")), None),
                is_model=is_model,
                adds=adds,
            )
        )
    return found


def _is_time(data: Any, name: str) -> bool:
    units = cf.said(data[name], "units") if name in data.variables else ()
    return bool(TIME_NAME.search(name)) or " since " in "".join(units)
