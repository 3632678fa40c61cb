"""The climate at a place, and whether the sea is near, from a map that ships with gridrisk.

The map's cells are 5′, or about 9 km. `climate.txt` credits its sources.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from gridrisk.common.errors import check_range
from gridrisk.common.geodesy import wrap_longitude

MAP = Path(__file__).with_name("climate.npz")  # no GeoTIFF, whose reader is slow to import
CELLS_PER_DEGREE = 12
SALT = 32  # is added to a cell's class, of which 0 is none, where the sea is near
SALT_REACH_KM = 3

# For each class, in the map's order: its name, mm of rain a year, months with under 5 mm, and the
# least and most mean temperature in °C. The figures are our own round ones for inhabited places.
CLASSES = {
    "Af": ("tropical rainforest", 2200, 0, 24, 27),
    "Am": ("tropical monsoon", 1800, 0, 24, 27),
    "As": ("tropical savanna", 1100, 0, 24, 27),
    "Aw": ("tropical savanna", 1250, 0, 23, 27),
    "BSh": ("hot steppe", 550, 1, 18, 27),
    "BSk": ("cold steppe", 380, 0, 5, 17),
    "BWh": ("hot desert", 150, 5, 19, 27),
    "BWk": ("cold desert", 150, 4, 7, 17),
    "Cfa": ("humid subtropical", 1200, 0, 12, 23),
    "Cfb": ("oceanic", 950, 0, 9, 16),
    "Cfc": ("subpolar oceanic", 1200, 0, 4, 8),
    "Csa": ("Mediterranean", 600, 2, 15, 19),
    "Csb": ("cool Mediterranean", 850, 1, 11, 15),
    "Csc": ("cold Mediterranean", 900, 0, 4, 8),
    "Cwa": ("subtropical with a dry winter", 1200, 1, 14, 23),
    "Cwb": ("subtropical highland", 950, 1, 12, 17),
    "Cwc": ("cold highland", 700, 2, 6, 9),
    "Dfa": ("humid continental", 900, 0, 8, 12),
    "Dfb": ("cool humid continental", 850, 0, 4, 8),
    "Dfc": ("subarctic", 600, 0, -4, 2),
    "Dfd": ("severe subarctic", 300, 0, -14, -8),
    "Dsa": ("continental with a dry summer", 500, 2, 9, 12),
    "Dsb": ("cool continental with a dry summer", 600, 1, 5, 8),
    "Dsc": ("subarctic with a dry summer", 500, 0, -4, 2),
    "Dsd": ("severe subarctic", 300, 0, -14, -8),
    "Dwa": ("continental with a dry winter", 650, 2, 5, 12),
    "Dwb": ("cool continental with a dry winter", 550, 2, 1, 7),
    "Dwc": ("subarctic with a dry winter", 450, 3, -5, 1),
    "Dwd": ("severe subarctic", 300, 3, -15, -9),
    "EF": ("ice cap", 200, 0, -30, -15),
    "ET": ("tundra", 400, 0, -10, 3),
}


@dataclass(frozen=True, kw_only=True)
class LocalClimate:
    """Typical annual means for a place's Köppen class and latitude."""

    koppen: str
    rainfall_mm: float
    temperature_c: float
    dry_months: int

    @property
    def label(self) -> str:
        """Such as "humid subtropical (Köppen Cfa)"."""
        return f"{CLASSES[self.koppen][0]} (Köppen {self.koppen})"

    @property
    def assumption(self) -> str:
        return (
            f"The climate where the network lies is {self.label}, taken as {self.rainfall_mm:,.0f} "
            f"mm of rain a year and {self.temperature_c:.0f} °C: typical of that class and "
            "latitude, and not measured there."
        )


def climate_at(lon: float, lat: float) -> LocalClimate:
    """Return the climate of a place: its class's rain, and a temperature that follows latitude."""
    koppen = koppen_class(lon, lat)
    _, rainfall_mm, dry_months, coldest_c, warmest_c = CLASSES[koppen]
    # A line fitted to the six sites of `pole.climate`, from Miami to Chicago.
    temperature_c = min(max(22.7 - 0.9 * (abs(lat) - 28), coldest_c), warmest_c)
    return LocalClimate(
        koppen=koppen,
        rainfall_mm=rainfall_mm,
        temperature_c=round(float(temperature_c), 1),
        dry_months=dry_months,
    )


def koppen_class(lon: float, lat: float) -> str:
    """Return a place's Köppen-Geiger class, such as "Cfa"; at sea, that of the nearest land.

    Land more than a few hundred km away counts only if it is of like latitude.
    """
    for degrees in (0, 0.5, 4):
        reach = round(degrees * CELLS_PER_DEGREE)
        if found := _nearest(lon, lat, reach, reach):
            return found
    # An islet that the map misses is more like land to its east or west than to its north.
    across = 180 * CELLS_PER_DEGREE
    return _nearest(lon, lat, 2 * CELLS_PER_DEGREE, across) or "ET"


def near_sea(lon: float, lat: float) -> bool:
    """Return whether sea salt may reach a place: always within 3 km of the sea, never past 20."""
    return bool(_cells(lon, lat, 0, 0)[0][0, 0] >= SALT)


def _nearest(lon: float, lat: float, down: int, across: int) -> str | None:
    cells, middle = _cells(lon, lat, down, across)
    rows, columns = np.nonzero(cells % SALT)
    if not rows.size:
        return None
    nearest = np.hypot(rows - middle, (columns - across) * np.cos(np.radians(lat))).argmin()
    return list(CLASSES)[cells[rows[nearest], columns[nearest]] % SALT - 1]


def _cells(lon: float, lat: float, down: int, across: int) -> tuple[np.ndarray, int]:
    """Return the map round a place, and the place's row in it."""
    check_range("The latitude", lat, -90, 90)
    check_range("The longitude", lon, -720, 720)
    row = min(int((90 - lat) * CELLS_PER_DEGREE), 180 * CELLS_PER_DEGREE - 1)
    column = int((wrap_longitude(lon) + 180) * CELLS_PER_DEGREE)
    top = max(row - down, 0)
    band = _world()[top : row + down + 1]
    return band.take(column + np.arange(-across, across + 1), axis=1, mode="wrap"), row - top


@cache
def _world() -> np.ndarray:
    """Return the whole map, from the north pole and 180° W."""
    with np.load(MAP) as stored:
        return stored["cells"]
