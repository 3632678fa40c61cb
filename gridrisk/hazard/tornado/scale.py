"""The Enhanced Fujita scale, and the size and inner structure of a tornado of each rating.

Arrays are indexed by rating, 0 to 5. The figures are those of Standohar-Alfano and van de Lindt
(2014) and Masoomi et al. (2018), whose model Braik (2019, §5.3) uses.
"""

import re

import numpy as np

from gridrisk.common.errors import InputError
from gridrisk.common.units import MILE_M, MPH_MS
from gridrisk.common.vocabulary import Floats

RATINGS = ("EF0", "EF1", "EF2", "EF3", "EF4", "EF5")
CORES = ("linear", "flat")
# Rating r runs from edge r to edge r + 1. The scale leaves EF5 open; the model stops at 250 mph.
EDGES_MS = np.array([65, 86, 111, 136, 166, 200, 250]) * MPH_MS

MEAN_WIDTH_M = (40.0, 96.0, 197.0, 419.0, 669.0, 837.0)
MEAN_LENGTH_M = (1_500.0, 5_300.0, 11_900.0, 25_200.0, 41_700.0, 56_700.0)
WIDTH_RANGE_M = (1.0, 5_000.0)  # the widest on record, El Reno 2013, was 4.2 km
LENGTH_RANGE_M = (10.0, 500_000.0)

WIDTH_WEIBULL_SHAPE = np.array([1.043, 0.943, 0.912, 1.004, 1.150, 1.423])
WIDTH_WEIBULL_SCALE_M = np.array([0.025, 0.058, 0.117, 0.261, 0.437, 0.572]) * MILE_M
LENGTH_WEIBULL_SHAPE = np.array([0.675, 0.727, 0.796, 1.031, 1.117, 1.291])
LENGTH_WEIBULL_SCALE_M = np.array([0.718, 2.671, 6.514, 15.865, 26.997, 38.074]) * MILE_M

# Percent of the path in each zone, from the core out to EF0.
_WIDTH_SHARES = (
    (100,),
    (62.5, 37.5),
    (47.5, 31.4, 21.1),
    (33.8, 20.2, 26.2, 19.8),
    (27.3, 18.7, 19, 17.5, 17.5),
    (27.3, 19.9, 13.6, 13.8, 12.7, 12.7),
)
_LENGTH_SHARES = (
    (100,),
    (42.6, 57.4),
    (36.7, 35.2, 28.1),
    (32.1, 31.8, 24.4, 11.7),
    (21.2, 21, 27.8, 15.8, 14.2),
    (14.9, 18.5, 24.2, 18.9, 10.3, 13.2),
)
# Zone edges as fractions of the half-width and half-length: 0, the core's edge, ..., 1.
WIDTH_EDGES = tuple(np.cumsum((0, *shares)) / sum(shares) for shares in _WIDTH_SHARES)
LENGTH_EDGES = tuple(np.cumsum((0, *shares)) / sum(shares) for shares in _LENGTH_SHARES)
_EDGE_SPEEDS_MS = tuple(EDGES_MS[level + 1 :: -1].copy() for level in range(len(RATINGS)))

_RATING = re.compile(r"(?:e?f[\s_.-]*)?([0-5])(?:\.0*)?\+?", re.IGNORECASE)


def rating_level(rating: object) -> int | None:
    """Return 2 for `EF2`, `EF-2`, `F2` or 2, and None for what is not a rating."""
    found = _RATING.fullmatch(str(rating).strip())
    return int(found[1]) if found else None


def check_rating(rating: object) -> str:
    """Return a rating in its usual spelling."""
    level = rating_level(rating)
    if level is None:
        raise InputError(
            f"The tornado rating {rating!r} is not known. Choose from: {', '.join(RATINGS)}."
        )
    return RATINGS[level]


def path_gust_ms(
    level: int, along: Floats, across: Floats, *, core: str = "linear", top_ms: float | None = None
) -> Floats:
    """Return the gust at distances from a path's middle, in half-lengths and half-widths.

    Speed falls linearly through each nested rectangle to 65 mph at the path's edge, and is zero
    beyond. A flat core holds the rating's top speed throughout the innermost rectangle.
    `top_ms` stands in for that speed where a survey gives one.
    """
    speeds_ms, lengths, widths = _EDGE_SPEEDS_MS[level], LENGTH_EDGES[level], WIDTH_EDGES[level]
    if top_ms is not None:
        speeds_ms = np.append(top_ms, speeds_ms[1:])
    gust_ms = np.interp(along, lengths, speeds_ms, right=0)
    np.minimum(gust_ms, np.interp(across, widths, speeds_ms, right=0), out=gust_ms)
    if core == "flat":
        gust_ms[(along <= lengths[1]) & (across <= widths[1])] = speeds_ms[0]
    return np.fmax(gust_ms, 0, out=gust_ms)  # for a point that has no place


def area_share(level: int, gust_ms: Floats) -> Floats:
    """Return the share of a path's area, with a linear core, that sees each gust or more."""
    speeds_ms = _EDGE_SPEEDS_MS[level][::-1]
    along = np.interp(gust_ms, speeds_ms, LENGTH_EDGES[level][::-1])
    return along * np.interp(gust_ms, speeds_ms, WIDTH_EDGES[level][::-1])
