"""The one hazard interface: what wind do these points see?"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gridrisk.common.vocabulary import Convention, Floats

if TYPE_CHECKING:
    import geopandas as gpd

    from gridrisk.files.ledger import Entry

GALE_GUST_MS = 20.0  # the gust of a gale, at which twigs and limbs start to break: our assumption


@dataclass(frozen=True, eq=False)
class Sites:
    """Points that ask for wind. One object serves many storms, from several threads."""

    lon: Floats
    lat: Floats
    bearing_deg: Floats  # of the wire there, clockwise from north; NaN where there is none
    # For what a storm derives from the points alone, such as interpolation weights.
    cache: dict[Any, Any] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Wind:
    """Peak 3 s gusts at 10 m over open terrain, one for each site; 0 outside the storm."""

    gust_ms: Floats
    # Peak over time of the component square to the site's wire; `gust_ms` where there is no
    # wire or the storm has no direction.
    across_ms: Floats
    direction_deg: Floats | None = None  # whence the peak gust blows, if the storm knows


@dataclass(frozen=True, eq=False)
class Area:
    """Where the assets are, in degrees: all that a storm may know of a network."""

    centre: tuple[float, float]
    outline: shapely.Geometry  # convex hull; longitudes run past 180 rather than jump


class Storm(ABC):
    """A storm of any kind. The rest of the program asks only what is declared here."""

    @property
    @abstractmethod
    def convention(self) -> Convention:
        """Which load factors apply."""

    @abstractmethod
    def wind(self, sites: Sites) -> Wind:
        """Return the wind at the sites."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return `kind`, `name` (a noun phrase such as "an EF2 tornado") and the parameters."""

    @property
    def ice_m(self) -> float:
        """Radial thickness of ice on the wires: the greatest on the network, once placed."""
        return 0.0

    @property
    def reach_m(self) -> float:
        """How far along the wires, each way from a pole, the wind loads it at one time."""
        return math.inf

    @property
    def is_sharp(self) -> bool:
        """Whether the wind changes within a span, which is then sampled along its length."""
        return False

    @property
    def is_uniform(self) -> bool:
        """Whether the wind is the same everywhere, so that it needs no real coordinates."""
        return False

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences that report each default and guess."""
        return ()

    @property
    def ledger(self) -> tuple["Entry", ...]:
        """What was used of the storm's file, and what was not."""
        return ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what may make a result wrong."""
        return ()

    def region(self) -> shapely.Geometry | None:
        """Return a simple shape, in degrees, outside which there is no wind; None for no limit."""
        return None

    def ring(self) -> Floats | None:
        """Return the corners of the region's convex hull, anticlockwise and back to the first."""
        if (region := self.region()) is None:
            return None
        return shapely.get_coordinates(shapely.orient_polygons(region.convex_hull))

    def over(self, area: Area) -> tuple["Storm", ...]:  # noqa: ARG002
        """Return the equally likely placements of this storm on an area: itself, unless swept."""
        return (self,)

    def features(self, area: Area) -> "gpd.GeoDataFrame | None":  # noqa: ARG002
        """Return shapes for a map of the area, in EPSG:4326, weakest first.

        Columns: `part` ("zone" polygons or "track" lines), `label`, and `gust_ms` (a zone's
        lowest gust; NaN for a track).
        """
        return None

    def ice_at(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Return the radial ice in m at each point. Arguments broadcast."""
        return np.full(np.broadcast(lon, lat).shape, self.ice_m)

    def gale_hours(self, lon: float, lat: float) -> float | None:  # noqa: ARG002
        """Return how long the gust at one point exceeds `GALE_GUST_MS`; None if it is not known."""
        return None

    def peak_gust(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Return the peak 3 s gust in m/s, at 10 m over open terrain. Arguments broadcast."""
        lon, lat = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        sites = Sites(lon.ravel(), lat.ravel(), np.full(lon.size, np.nan))
        return np.asarray(self.wind(sites).gust_ms, dtype=float).reshape(lon.shape)[()]


@dataclass(frozen=True, eq=False, kw_only=True)
class StormSet:
    """Placed storms, each with the number of times a year that it is taken to occur."""

    storms: Sequence[Storm]  # may build each storm when asked; picklable, as are the storms
    annual_rates: Floats
    description: dict[str, Any]  # `kind`, `name` and the parameters, as `Storm.describe`
    years: float = math.inf  # length of the record replayed; infinite for sampled storms
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    ledger: tuple["Entry", ...] = ()
