"""Set the model's figures beside what happened in real storms, and fit it to them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gridrisk.common.errors import InputError
from gridrisk.common.geodesy import offset_m
from gridrisk.common.vocabulary import Bools, Floats
from gridrisk.files.ledger import unused
from gridrisk.files.tables import name_key
from gridrisk.hazard.hurricane.model import Hurricane
from gridrisk.hazard.read import read_tracks
from gridrisk.hazard.storm import Storm
from gridrisk.network.model import Network
from gridrisk.planning.settings import Settings
from gridrisk.planning.threat import scenario
from gridrisk.reliability.calibration import LIMITS, Figure, StormCalibration, read_calibration
from gridrisk.validation.storms import fitting
from gridrisk.validation.storms.fitting import CONSTANTS, LEAST_STORMS, Trial
from gridrisk.validation.storms.records import Records
from gridrisk.validation.storms.replay import replay
from gridrisk.validation.storms.stand_in import DESCRIPTION

LEAST_GUST_MS = 20.0  # below this, everyday outages swamp the storm's
_LEAST_RECORDS = 5
_FAR_KM = 50.0  # an area whose centre is further from every line is not the network's
_TITLE = r"(?i)^(major |super ?)?(hurricane|typhoon|(tropical )?(storm|cyclone)|t\.?s\.?)\s+"
_COLUMNS: dict[Figure, str] = {"customers": "share_out", "poles": "poles_broken", "hours": "hours"}
_NOUNS = {"customers": "customers out", "poles": "poles broken", "hours": "hours to restore"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Hindcast:
    """What happened, beside what the model gives. After a fit, all is out of sample."""

    records: pd.DataFrame  # each reported figure, and beside it `predicted_` and the same name
    calibration: StormCalibration  # for the `calibration` of `assess`, `risk` and `harden`
    fitted: bool
    model: str
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    unused: tuple[Any, ...]

    @property
    def storms(self) -> pd.DataFrame:
        """Totals, and median hours, over the scored records of each storm and source."""
        scored = self.records[self.records["scored"]]
        error = (scored["predicted_share_out"] - scored["share_out"]).abs()
        groups = scored.assign(error=error).groupby(["storm", "source"], sort=False)
        table = groups.agg(records=("error", "size"), mean_error=("error", "mean"))
        for name in ("customers_out", "poles_broken", "hours", "customer_hours"):
            pair = scored[[name, f"predicted_{name}"]].dropna()
            by_storm = pair.groupby([scored["storm"], scored["source"]])
            table = table.join(by_storm.median() if name == "hours" else by_storm.sum())
        return table.reset_index()

    @property
    def errors(self) -> dict[str, float]:
        """The mean error in a share out, over records and over storms; and typical factors."""
        scored = self.records[self.records["scored"]]
        error = scored["predicted_share_out"] - scored["share_out"]
        found = {
            "share_out": error.abs().mean(),
            "share_out_by_storm": self.storms["mean_error"].mean(),
            "share_out_bias": error.mean(),
        }
        for name in ("poles_broken", "hours"):
            logs = np.log((scored[f"predicted_{name}"] + 1) / (scored[name] + 1))
            found[f"{name}_factor"] = np.exp(logs.abs().mean())
        return {name: float(value) for name, value in found.items()}

    @property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return {
            "model": self.model,
            "fitted": self.fitted,
            "records": len(self.records),
            "scored": int(self.records["scored"].sum()),
            "errors": self.errors,
            "storms": self.storms.to_dict("records"),
            "calibration": self.calibration.describe(),
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
            "unused": list(self.unused),
        }

    def __repr__(self) -> str:
        return self.storms.dropna(axis=1, how="all").round(2).to_string(index=False)


def compare(
    records: Records,
    tracks: Sequence[str | PathLike[str]],
    network: Network | None,
    settings: Settings,
    fit: bool,
) -> Hindcast:
    """Replay the records' storms and, if asked, fit a calibration to them."""
    start = read_calibration(settings.calibration)
    if fit and settings.model == "published":
        raise InputError("The published model has nothing to fit. Leave out --fit or --model.")
    if settings.span_term is not None or settings.changes_supply:
        raise InputError("A hindcast takes no span term, ties or correlation. Leave them out.")
    records, storms = _with_storms(records, tracks)
    if network is not None:
        storms = {name: scenario(network, storm).storm(0) for name, storm in storms.items()}
    trial = _trial(records, storms, network, settings)
    said = [*records.assumptions, *_basis(records, trial, network)]
    law, everything = start, np.ones(len(trial.facts), bool)
    if fit:
        law, predicted, hours_out = _fit(trial, start, records.label, said)
    else:
        predicted = {name: trial.predicted(name, law, everything) for name in CONSTANTS}
        hours_out = trial.replay.hours(law)[1]
        if trial.replay.case.preset.trees:
            said.append(f"The model was fitted to {law.fitted_to}: a match to those is no test.")
    table = trial.facts[["storm", "source", "area", "customers"]].assign(
        gust_ms=trial.replay.mean(trial.replay.table["gust_ms"], "km"),
        scored=trial.scored,
        customers_out=trial.seen["customers"] * trial.facts["customers"],
        predicted_customers_out=predicted["customers"] * trial.facts["customers"],
    )
    for figure, name in _COLUMNS.items():
        table[name], table[f"predicted_{name}"] = trial.seen[figure], predicted[figure]
    table["customer_hours"] = trial.facts["hours_per_customer"] * table["customers"]
    table["predicted_customer_hours"] = hours_out * table["customers"]
    ledger = unused(records.ledger, () if network is None else network.ledger)
    return Hindcast(
        records=table,
        calibration=law,
        fitted=fit,
        model=trial.replay.case.preset.name,
        assumptions=tuple(said),
        warnings=(
            *records.warnings,
            *_doubts(trial),
            *_at_limits(law, start),
            *(network.warnings if network else ()),
        ),
        unused=tuple(entry.record() for entry in ledger),
    )


def _with_storms(
    records: Records, tracks: Sequence[str | PathLike[str]]
) -> tuple[Records, dict[str, Storm]]:
    """Find each storm's track, and leave out the records of any that has none."""
    files, faults = [read_tracks(path) for path in tracks], []
    storms: dict[str, Storm] = {}
    ids: dict[str, str] = {}
    for name in records.facts["storm"].unique():
        plain = " ".join(re.sub(r"[(),]", " ", re.sub(_TITLE, "", name)).split())
        held = ((file, key) for key in (name, plain) for file in files if key in file)
        file, key = next(held, (files[0], plain))
        try:
            found = file[key]
        except InputError as error:
            faults.append(str(error))
            continue
        storm = found if isinstance(found, Storm) else Hurricane(found)
        # Two spellings of one storm must be left out together.
        ids[name] = next((x for x in storms if storms[x].describe() == storm.describe()), name)
        storms.setdefault(ids[name], storm)
    if not storms:
        raise InputError(f"{records.label} names no storm of the track file. {faults[0]}")
    facts = records.facts.assign(storm=records.facts["storm"].map(ids))
    kept = facts["storm"].notna().to_numpy()
    places = records.places[kept[records.places["record"]]]
    return replace(
        records,
        facts=facts[kept].reset_index(drop=True),
        places=places.assign(record=np.cumsum(kept)[places["record"]] - 1).reset_index(drop=True),
        warnings=(*records.warnings, *(f"Its rows were left out: {fault}" for fault in faults)),
    ), storms


def _trial(
    records: Records, storms: Mapping[str, Storm], network: Network | None, settings: Settings
) -> Trial:
    played, facts = replay(records, storms, network, settings), records.facts.copy()
    customers, poles = (played.total(played.table[name]) for name in ("customers", "poles"))
    if network is None:
        poles = poles / customers * facts["customers"].to_numpy()
    elif played.case.stakes.customers is not None:
        facts["customers"] = facts["customers"].fillna(pd.Series(customers))
    facts["elsewhere"] = facts["wider"] = facts["by_place"] = False
    if network is not None:
        feeders = set(network.line_table["feeder"].astype(str).map(name_key))
        facts["by_place"] = by_place = ~facts["area"].map(name_key).isin(feeders)
        facts["elsewhere"] = by_place & (
            _far(records, network) | (played.total(played.table["km"]) == 0)
        )
        if played.case.stakes.customers is not None:
            # A county's broken poles are not those of the few feeders that were drawn.
            facts["wider"] = by_place & (facts["customers"] > 2 * customers)
            poles = np.where(facts["wider"], np.nan, poles)
    facts["poles_in_system"] = facts["poles_in_system"].fillna(pd.Series(poles))
    served = facts["customers"].where(facts["customers"] > 0)
    facts["hours_per_customer"] = facts["hours_per_customer"].fillna(
        facts["customer_hours"] / served
    )
    share = facts["share_out"].fillna(facts["customers_out"] / served)
    seen: dict[Figure, Floats] = {
        "customers": share.clip(upper=1).to_numpy(float),
        "poles": facts["poles_broken"].where(facts["poles_in_system"] > 0).to_numpy(float),
        "hours": facts["hours"].to_numpy(float),
    }
    windy = played.total(played.table["km"] * (played.table["gust_ms"] >= LEAST_GUST_MS)) > 0
    trial = Trial(
        played, facts.assign(share_out=share), seen, windy & ~facts["elsewhere"].to_numpy()
    )
    if facts["elsewhere"].all():
        raise InputError(
            f"{records.label}: no area is within {_FAR_KM:g} km of the network. Check that "
            "longitudes west are negative, or leave out the network to use stand-in feeders."
        )
    if not any(trial.usable(figure).any() for figure in CONSTANTS):
        cause = (
            "its counts are of areas larger than the network. Add a column 'poles_in_system'"
            if facts["wider"].any() and trial.scored.any()
            else "no row gives the customers served. Add a column 'customers'"
            if trial.scored.any()
            else f"no area has a gust of {LEAST_GUST_MS:g} m/s. Check the storms' names and years, "
            "and that longitudes west are negative"
        )
        raise InputError(f"{records.label}: {cause}.")
    return trial


def _far(records: Records, network: Network) -> Bools:
    """Mark the records whose centre is given, and is far from every line."""
    places, spans = records.places.dropna(subset=["lon", "lat"]), network.span_table
    there, here = (
        np.column_stack(offset_m(*network.centre, lon.to_numpy(), lat.to_numpy()))
        for lon, lat in ((places["lon"], places["lat"]), (spans["lon_b"], spans["lat_b"]))
    )
    far = KDTree(here).query(there)[0] > _FAR_KM * 1000
    return records.facts.index.isin(places["record"][far])


def _basis(records: Records, trial: Trial, network: Network | None) -> list[str]:
    case, facts = trial.replay.case, trial.facts
    said = [DESCRIPTION] if network is None else [*network.assumptions]
    canopy = records.places["canopy"].notna()
    replaced = network is None and canopy.all()
    said += [x for x in case.model.surroundings.assumptions if not (replaced and "Trees " in x)]
    said += case.sections.assumptions
    if canopy.any() and not case.preset.trees:
        said.append("The records give a canopy, which the published model does not use.")
    elif canopy.any():
        whose = "the network's is used instead" if network else "it replaces any other"
        said.append(f"The records give a canopy, and {whose}.")
    if network is None:
        if (records.facts["poles_broken"].notna() & records.facts["poles_in_system"].isna()).any():
            said.append(
                "With no 'poles_in_system', an area has the stand-in's 0.34 poles a customer."
            )
    elif network.pole_table["install_year"].notna().any():
        said.append(f"Poles have their ages of {case.settings.year} in every storm.")
    if calm := int((~trial.scored & ~facts["elsewhere"]).sum()):
        said.append(f"{calm:,} records had no gust of {LEAST_GUST_MS:g} m/s, and are not scored.")
    return said


def _doubts(trial: Trial) -> list[str]:
    facts, case = trial.facts, trial.replay.case
    alone = facts.groupby(["storm", "source"])["row"].transform("size") == 1
    unsized = facts["poles_broken"].notna() & facts["poles_in_system"].isna()
    checks = (
        (facts["share_out"] > 1, "have more customers out than served, and count as all out"),
        (
            facts["poles_broken"] > facts["poles_in_system"],
            "have more poles broken than the area is taken to have: check 'poles_in_system'",
        ),
        (
            (facts["customers_out"].notna() & facts["share_out"].isna())
            | (unsized & ~facts["wider"]),
            "give a count but not the customers served, so the count is not scored",
        ),
        (
            unsized & facts["wider"] & ~facts["elsewhere"],
            "serve over twice the network's customers there, so their broken poles are not "
            "scored: add 'poles_in_system'",
        ),
        (facts["elsewhere"], "are of areas that hold none of the network, and are not scored"),
        (
            alone & facts["by_place"] & ~facts["elsewhere"] & (facts["area"] != ""),
            "name no feeder, and are set beside the whole network",
        ),
    )
    return [
        f"Some rows {what} ({found.sum():,}, the first being row {facts['row'][found.idxmax()]})."
        for found, what in checks
        if found.any()
    ] + list(case.model.surroundings.warnings)


def _at_limits(law: StormCalibration, start: StormCalibration) -> list[str]:
    """Warn of constants that a fit has pushed to the end of their range."""
    ran = [
        name
        for name, limits in LIMITS.items()
        if np.isclose(getattr(law, name), limits, rtol=0.01, atol=1e-5).any()
        and not np.isclose(getattr(law, name), getattr(start, name), rtol=0.01, atol=1e-5)
    ]
    return [
        f"The fit took {', '.join(ran)} to the end of the range allowed, so the model does not "
        "explain these records well. Check them, and the terrain and canopy, before you use it."
    ] * bool(ran)


def _fit(
    trial: Trial, start: StormCalibration, label: str, said: list[str]
) -> tuple[StormCalibration, dict[Figure, Floats], Floats]:
    able = [figure for figure in CONSTANTS if trial.storms(figure) >= LEAST_STORMS]
    used = np.any([trial.usable(figure) for figure in able or CONSTANTS], axis=0)
    names = trial.facts["storm"][used].unique()
    if not able or used.sum() < _LEAST_RECORDS:
        raise InputError(
            f"{label} has too few records to fit: {used.sum()} with a gust of {LEAST_GUST_MS:g} "
            f"m/s or more, from {names.size} storm{'s' * (names.size != 1)}. A fit needs "
            f"{_LEAST_RECORDS}, with the same figure from {LEAST_STORMS} storms, so that it can be "
            "scored on a storm that it has not seen. Add more, or leave out --fit."
        )
    said += [
        f"Fewer than {LEAST_STORMS} storms give {_NOUNS[figure]}, so {', '.join(constants)} and "
        "that range stay as they were."
        for figure, constants in CONSTANTS.items()
        if figure not in able
    ]
    said.append("Each storm's figures come from a fit to the other storms.")
    law = fitting.fitted(trial, start, np.ones(used.size, bool))
    predicted, hours_out = fitting.left_out(trial, start)
    ranges = {figure: fitting.error_range(trial, figure, predicted[figure]) for figure in able}

    def short(value: float) -> float:
        return round(float(f"{value:.3g}"), 6)

    values: dict[str, Any] = {name: short(getattr(law, name)) for name in LIMITS}
    law = replace(
        law,
        **values,
        ranges=start.ranges | {name: (short(a), short(b)) for name, (a, b) in ranges.items()},
        fitted_to=f"{names.size} storms of {Path(label).name}",
    )
    return law, predicted, hours_out
