"""A hurricane's size, shape and motion at each record: the track's own, or published estimates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.common.errors import InputError
from gridrisk.common.geodesy import metres_per_degree
from gridrisk.common.units import KNOT_MS
from gridrisk.common.vocabulary import Bools, Floats
from gridrisk.hazard.tracks.track import THRESHOLDS_KT, Track

# docs/hurricanes.md gives the source of each.
# The first two are fitted, by `validation.storms.winds.fit_winds`.
GUST_FACTOR = 1.155  # 3 s gust over open land, to the 1-minute wind at sea
RING_SHARE = 0.83  # the most that the mean wind round the eyewall is of the highest at one point
OUTER_DECAY = 0.45  # outer wind falls as radius to this power: fitted to HURDAT2's gale radii
SURFACE_RATIO = 0.9  # wind at 10 m over the sea, to the gradient wind (Knaff et al. 2011)
MOTION_SHARE, MOTION_TURN_DEG = 0.55, 20.0  # the wind that motion adds (Lin and Chavas 2012)
INFLOW_DEG = 22.6  # Zhang and Uhlhorn (2012)
MEAN_RADIUS_RATIO = 0.85  # a quadrant's mean radius to its furthest (DeMaria et al. 2009)
AMBIENT_HPA = 1010.0
AIR_KG_M3 = 1.15

_EARTH_RAD_S = 7.292e-5
_GALE_MS = 34 * KNOT_MS
_THRESHOLDS_MS = np.array(THRESHOLDS_KT) * KNOT_MS
_RMW_RANGE_M = (5e3, 500e3)
_RMW_MEMORY_H = 24.0
_LEAST_REACH_M = 500e3
_HOUR = np.timedelta64(1, "h")


class Vortex(NamedTuple):
    """One value a record. Winds are 1-minute means at 10 m over the sea."""

    hours: Floats
    lon: Floats  # runs on past 180
    lat: Floats
    east_m_per_degree: Floats
    north_m_per_degree: Floats
    wind_ms: Floats  # the track's: the highest at any one point
    swirl_ms: Floats  # the mean round the eyewall
    drift_east_ms: Floats  # what motion adds
    drift_north_ms: Floats
    rmw_m: Floats
    holland_b: Floats
    coriolis: Floats  # 1/s, without its sign
    reach_m: Floats  # no wind beyond
    radii_m: Floats  # quadrant means, by record, threshold and quadrant
    spin: float  # 1 anticlockwise, -1 clockwise


def coriolis(lat: ArrayLike) -> Floats:
    """Return the size of the Coriolis parameter in 1/s, held at its value for 1° on the equator."""
    return 2 * _EARTH_RAD_S * np.sin(np.radians(np.maximum(np.abs(lat), 1.0)))


def willoughby_rmw_m(wind_ms: ArrayLike, lat: ArrayLike) -> Floats:
    """Estimate the radius of maximum wind from intensity (Willoughby et al. 2006, Eq. 7a)."""
    gradient_ms = np.divide(wind_ms, SURFACE_RATIO)
    return 46.4e3 * np.exp(-0.0155 * gradient_ms + 0.0169 * np.abs(lat))


def chavas_knaff_rmw_m(wind_ms: ArrayLike, gale_radius_m: ArrayLike, lat: ArrayLike) -> Floats:
    """Estimate it from the mean radius of 34 kt wind (Chavas and Knaff 2022, Eq. 2-4 and 7)."""
    wind, radius, f = np.asarray(wind_ms), np.asarray(gale_radius_m), coriolis(lat)
    outer_momentum = radius * _GALE_MS + f * radius**2 / 2
    kept = 0.699 * np.exp(-(wind - _GALE_MS) * (0.00618 + 0.00210 * f * radius / 2))
    return (np.sqrt(wind**2 + 2 * f * kept * outer_momentum) - wind) / f


def ring_mean_ms(wind_ms: ArrayLike) -> Floats:
    """Return the mean wind round the eyewall, from a best track's highest wind at a point.

    Avenas's regression, as given in the code of Platzer et al. (2024).
    """
    return 0.6967 * np.asarray(wind_ms) + 6.1992


def powell_b(rmw_m: ArrayLike, lat: ArrayLike) -> Floats:
    """Estimate Holland's B from size and latitude (Powell et al. 2005)."""
    return 1.881093 - 0.005567e-3 * np.asarray(rmw_m) - 0.010917 * np.abs(lat)


def holland_b(gradient_ms: ArrayLike, pressure_hpa: ArrayLike) -> Floats:
    """Return the B that joins the highest gradient wind to the central pressure (Holland 1980)."""
    drop_pa = 100 * np.maximum(AMBIENT_HPA - np.asarray(pressure_hpa), 1.0)
    return AIR_KG_M3 * math.e * np.square(gradient_ms) / drop_pa


def wind_from_pressure_ms(pressure_hpa: ArrayLike) -> Floats:
    """Estimate the highest 1-minute wind (Atkinson and Holliday 1977)."""
    return 6.7 * KNOT_MS * np.maximum(AMBIENT_HPA - np.asarray(pressure_hpa), 0.0) ** 0.644


def has_intensity(track: Track) -> Bools:
    """Return which records give a wind or a pressure."""
    return np.isfinite(track.wind_ms) | np.isfinite(track.pressure_hpa)


def build_vortex(track: Track, ring_share: float = RING_SHARE) -> Vortex:
    """Fill in what the track lacks."""
    hours = (track.time - track.time[0]) / _HOUR
    known = np.flatnonzero(has_intensity(track))
    if not known.size:
        raise InputError(f"{track.name} has neither a wind nor a pressure in any record.")
    rows = np.arange(known[0], known[-1] + 1)
    if (repeated := hours[rows[:-1]] == hours[rows[1:]]).any():  # the last one stands
        rows = rows[np.append(~repeated, True)]
    hours, lat, pressure = hours[rows], track.lat[rows], track.pressure_hpa[rows]
    lon = track.lon[rows].astype(float)
    lon[1:] -= 360 * np.rint((lon[1:] - lon[:-1]) / 360).cumsum()
    wind = _wind_ms(hours, track.wind_ms[rows], pressure)
    east_m, north_m = metres_per_degree(lat)
    spin = 1.0 if lat.sum() >= 0 else -1.0

    # Over six hours, as positions rounded to 0.1° make nonsense of records minutes apart.
    before, after = np.maximum(hours - 3, hours[0]), np.minimum(hours + 3, hours[-1])
    position = lon + 1j * lat
    moved = np.interp(after, hours, position) - np.interp(before, hours, position)
    motion = (moved.real * east_m + 1j * moved.imag * north_m) / np.maximum(
        3600 * (after - before), 1.0
    )
    drift = motion * (MOTION_SHARE * np.exp(1j * spin * np.radians(MOTION_TURN_DEG)))
    drift *= np.minimum(1.0, 0.5 * wind / np.maximum(np.abs(drift), 1e-9))  # a vortex remains

    radii = _radii_m(hours, wind, track.radii_m[rows])
    rmw = _rmw_m(hours, wind, lat, track.rmw_m[rows], radii)
    # The regression would make a weak storm blow its highest wind all the way round.
    swirl = np.minimum(wind - np.abs(drift), np.minimum(ring_mean_ms(wind), ring_share * wind))
    shape = holland_b(swirl / SURFACE_RATIO, pressure)
    shape = np.where(np.isnan(shape), powell_b(rmw, lat), shape).clip(1.0, 2.5)
    widest = np.fmax(np.fmax.reduce(radii[:, 0], axis=1), 2 * rmw)
    return Vortex(
        hours=hours,
        lon=lon,
        lat=lat.astype(float),
        east_m_per_degree=east_m,
        north_m_per_degree=north_m,
        wind_ms=wind,
        swirl_ms=swirl,
        drift_east_ms=drift.real.copy(),
        drift_north_ms=drift.imag.copy(),
        rmw_m=rmw,
        holland_b=shape,
        coriolis=coriolis(lat),
        reach_m=np.maximum(_LEAST_REACH_M, 2 * widest),
        radii_m=np.ascontiguousarray(radii),
        spin=spin,
    )


def _wind_ms(hours: Floats, wind: Floats, pressure: Floats) -> Floats:
    given = np.isfinite(wind)
    if not given.all():
        between = (np.cumsum(given) > 0) & (np.cumsum(given[::-1])[::-1] > 0)
        wind = np.where(between, wind, wind_from_pressure_ms(pressure))
        given = np.isfinite(wind)
        wind = np.interp(hours, hours[given], wind[given]) if given.any() else np.zeros(len(wind))
    return np.maximum(wind, 0.01, dtype=float)


def _radii_m(hours: Floats, wind: Floats, reported: Floats) -> Floats:
    """Return quadrant means; NaN where a threshold says nothing of the storm."""
    radii = MEAN_RADIUS_RATIO * reported
    if np.isnan(radii).all():
        return radii
    blows = wind[:, None] >= _THRESHOLDS_MS
    # Four zeros for a wind that does blow mean "not analysed".
    given = blows & (np.fmax.reduce(radii, axis=2) > 0)
    radii[~given] = np.nan
    # Records between the six-hourly ones, such as landfalls, often lack radii.
    for level in np.flatnonzero((blows & ~given).any(axis=0) & given.any(axis=0)):
        known = hours[given[:, level]]
        later = np.searchsorted(known, hours).clip(max=len(known) - 1)
        gap = known[later] - known[np.maximum(later - 1, 0)]
        fill = blows[:, level] & ~given[:, level] & (gap <= 12)
        fill &= (hours > known[0]) & (hours < known[-1])
        for side in range(4):
            radii[fill, level, side] = np.interp(
                hours[fill], known, radii[given[:, level], level, side]
            )
    return radii


def estimated_rmw_m(wind_ms: Floats, lat: Floats, radii_m: Floats) -> Floats:
    """Estimate the radius of maximum wind from the quadrant-mean radii, or else from intensity."""
    estimate = willoughby_rmw_m(wind_ms, lat)
    reaches = radii_m > 0
    if not reaches.any():
        return estimate
    sides = reaches.sum(axis=2)
    mean = np.where(reaches, radii_m, 0).sum(axis=2) / np.maximum(sides, 1)
    estimate = np.where(sides[:, 0] > 0, chavas_knaff_rmw_m(wind_ms, mean[:, 0], lat), estimate)
    # The highest wind lies within every threshold's radius.
    return np.minimum(estimate, np.where(sides > 0, mean, np.inf).min(axis=1))


def _rmw_m(hours: Floats, wind: Floats, lat: Floats, reported: Floats, radii: Floats) -> Floats:
    given = np.isfinite(reported)
    if given.all():
        return reported.astype(float).clip(*_RMW_RANGE_M)
    estimate = estimated_rmw_m(wind, lat, radii)
    if given.any():
        # A storm that is smaller than its estimate at one record stays so for a while.
        excess = np.interp(hours, hours[given], np.log(reported[given] / estimate[given]))
        away_h = np.abs(hours[:, None] - hours[given]).min(axis=1)
        estimate = estimate * np.exp(excess * np.exp(-away_h / _RMW_MEMORY_H))
    return estimate.clip(*_RMW_RANGE_M)
