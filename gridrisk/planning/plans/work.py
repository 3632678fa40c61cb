"""The lists that go out to be built: each measure, and each pole, span and device."""

import numpy as np
import pandas as pd

from gridrisk.common.geodesy import wrap_longitude
from gridrisk.common.units import FOOT_M
from gridrisk.common.vocabulary import Floats, Ints
from gridrisk.network.model import Network
from gridrisk.planning.plans.options import Option
from gridrisk.planning.plans.own import PLAN_FORMAT_VERSION
from gridrisk.planning.plans.scheme import Scheme
from gridrisk.planning.prices import NEW_POLES

_SURVEY = "survey first"
_WORK = {
    "guy": "add storm guys",
    "reinforce": "add a steel truss",
    "trim": "trim trees",
    "covered": "restring with covered conductor",
    "underground": "replace with buried cable",
    "recloser": "install a recloser",
    "fuse": "install a fuse",
}
_COLUMNS = ["project", "year", "line_id", "option", "asset", "pole_id", "to_pole_id", "row_id"]
_COLUMNS += ["lon", "lat", "existing", "work", "cost", "yearly_cost", "note"]


def _ids(table: pd.DataFrame, name: str, rows: Ints) -> np.ndarray:
    found = table[name].array.take(np.asarray(rows, np.intp), allow_fill=True, fill_value="")
    return np.asarray(found, dtype=object)


def _ends(network: Network, spans: Ints) -> dict[str, np.ndarray]:
    """Return the ids of the poles at each end of spans; blank for a span of -1."""
    ends = (np.append(network.span_table[name], -1)[spans] for name in ("pole_a", "pole_b"))
    ids = (_ids(network.pole_table, "pole_id", end) for end in ends)
    return dict(zip(("pole_id", "to_pole_id"), ids, strict=True))


def plan_table(network: Network, steps: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `plan.csv`, which `read_plan` reads back."""
    line = steps["line"].to_numpy()
    table = steps.assign(
        line_id=_ids(network.line_table, "line_id", line),
        **_ends(network, steps["site"].to_numpy()),
        row_ids=np.asarray(network.row_ids(), dtype=object)[line],
        format_version=PLAN_FORMAT_VERSION,
    )
    columns = ["line_id", "option", "year", "pole_id", "to_pole_id", "project", "quantity", "unit"]
    columns += ["price", "poles", "cost", "yearly_cost", "row_ids", "format_version"]
    table = table.sort_values("project", kind="stable") if "project" in table else table
    return table[[name for name in columns if name in table]].reset_index(drop=True)


def work_table(scheme: Scheme, steps: pd.DataFrame, few_guys: bool) -> pd.DataFrame:
    """Return the rows of `work.csv`. Each step's cost is shared among its poles or spans."""
    menu, network, parts = scheme.menu, scheme.menu.case.network, []
    span_line = network.span_table["line"].to_numpy()
    for option in menu.options:
        own = steps[(steps["option"] == option.name) & (steps["site"] < 0)]
        step = np.full(len(network.line_table), -1)
        step[own["line"]] = own.index
        if option.unit == "km":
            km = menu.span_amounts(option)
            spans = np.flatnonzero((step[span_line] >= 0) & (km > 0))
            rows = _spans(network, spans, option)
            parts.append(rows.assign(step=step[span_line[spans]], amount=km[spans]))
        poles = np.flatnonzero(menu.poles(scheme.bundle, option))
        rows = _poles(network, poles, option, few_guys)
        parts.append(rows.assign(step=step[menu.line_of_pole[poles]], amount=option.unit == "pole"))
    for option in dict.fromkeys(scheme.devices.values()):
        own = steps[steps["option"] == option.name]
        rows = _spans(network, own["site"].to_numpy(), option)
        parts.append(rows.assign(step=own.index, amount=1.0))
    if not (parts := [part.astype({"amount": float}) for part in parts if len(part)]):
        return pd.DataFrame(columns=_COLUMNS).astype({"cost": float, "yearly_cost": float})
    table = pd.concat(parts, ignore_index=True).sort_values("step", kind="stable")
    of = steps.loc[table["step"]]
    cost = _shared(of["cost"].to_numpy(), table["step"].to_numpy(), table["amount"])
    table = table.assign(
        **{name: of[name].to_numpy() for name in ("project", "year", "option")},
        line_id=_ids(network.line_table, "line_id", of["line"].to_numpy()),
        cost=cost,
        yearly_cost=cost * (of["yearly_cost"] / of["cost"]).to_numpy(),
    )
    return table.sort_values("project", kind="stable")[_COLUMNS].fillna("").reset_index(drop=True)


def _shared(whole: Floats, step: Ints, amount: pd.Series) -> Floats:
    """Share each step's cost in whole units, by rounding the running total."""
    running = amount.groupby(step).cumsum()
    paid = np.round(whole * running / running.groupby(step).transform("last"))
    return (paid - paid.groupby(step).shift(fill_value=0.0)).to_numpy()


def _pole_work(option: Option) -> str:
    """Return what a measure does to one pole."""
    if option.action in NEW_POLES:
        material, pole_class = NEW_POLES[option.action]
        return f"replace with class {pole_class} {material.replace('_', ' ')}"
    return "remove" if option.name == "underground" else _WORK[option.action]


def _poles(network: Network, rows: Ints, option: Option, few_guys: bool) -> pd.DataFrame:
    poles = network.pole_table.iloc[rows]
    kinds = poles.groupby(
        ["length_m", "class", "material", "install_year", "inferred", "guyed"],
        dropna=False,
        observed=True,
        sort=False,
    )
    described = [_standing(pole) for pole in kinds.head(1).to_dict("records")]
    # A truss is for decay that someone has seen, and a guy needs room.
    unseen = option.slot == "reinforce" and poles["remaining_strength"].isna()
    unsure = poles["inferred"] | unseen | (option.slot == "guy" and few_guys)
    return pd.DataFrame(
        {
            "asset": "pole",
            "pole_id": poles["pole_id"].to_numpy(object),
            "to_pole_id": "",
            "row_id": "",
            "lon": poles["lon"].to_numpy(),
            "lat": poles["lat"].to_numpy(),
            "existing": np.array(described, object)[kinds.ngroup().to_numpy(np.int64)],
            "work": _pole_work(option) if rows.size else "",
            "note": np.where(unsure, _SURVEY, ""),
        }
    )


def _standing(pole: dict) -> str:
    words = [f"{pole['length_m'] / FOOT_M:.0f} ft", pole["class"] and f"class {pole['class']}"]
    text = " ".join(filter(None, [*words, pole["material"].replace("_", " ")]))
    text += ", age unknown" if np.isnan(year := pole["install_year"]) else f", set {year:.0f}"
    text += ", guyed" * pole["guyed"]
    return f"inferred; taken as {text}" if pole["inferred"] else text


def _spans(network: Network, rows: Ints, option: Option) -> pd.DataFrame:
    """Return spans at their middles, or devices at the poles where their spans start."""
    spans, device = network.span_table.iloc[rows], option.unit == "device"
    lon, lat, lon_b, lat_b = spans[["lon_a", "lat_a", "lon_b", "lat_b"]].to_numpy(float).T
    if not device:
        wrapped = wrap_longitude if network.located else np.asarray
        lon, lat = wrapped(lon + wrapped(lon_b - lon) / 2), (lat + lat_b) / 2
    inferred = np.append(network.pole_table["inferred"], False)[spans["pole_a"]]
    wires = zip(spans["length_m"].tolist(), spans["conductors"].tolist(), strict=True)
    return pd.DataFrame(
        {
            "asset": "device" if device else "span",
            **_ends(network, rows),
            "row_id": spans["row_id"].to_numpy(object),
            "lon": lon,
            "lat": lat,
            "existing": "no device" if device else [f"{m:.0f} m, {n:g} wires" for m, n in wires],
            "work": _WORK[option.name],
            "note": np.where(inferred & device, _SURVEY, ""),
        }
    )


def on_poles(scheme: Scheme) -> np.ndarray:
    """Return what a plan does to each pole, in words; blank if nothing."""
    words = np.full(scheme.menu.line_of_pole.size, "", dtype=object)
    for option in scheme.menu.options:
        if (poles := scheme.menu.poles(scheme.bundle, option)).any():
            done = words[poles]
            words[poles] = np.where(done == "", done, done + "; ") + _pole_work(option)
    return words
