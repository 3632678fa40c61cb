"""The page's charts: one for each further table that a run makes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.planning.findings import Findings, Summary
from gridrisk.report.answer import is_annual, stage
from gridrisk.report.charts.plot import Axis, Plot, steps
from gridrisk.report.style import COLOURS
from gridrisk.report.verdict import comparison_note, comparison_scale
from gridrisk.report.wording import Money, number, percent

_BLUE, _GREY = COLOURS[0], COLOURS[7]
_ROOM = 1.05  # on the greatest value, for the end of its axis
_LONGEST_PERIOD_YEARS = 10_000  # beyond it a few sampled storms would set the scale


@dataclass(frozen=True)
class Chart:
    """A picture, as a data URL, with its words."""

    name: str
    title: str
    caption: str
    url: str


def charts(findings: Findings) -> list[Chart]:
    """Return the charts that the run earns. A table with nothing to show earns none."""
    found = []
    for name, (columns, draw) in _CHARTS.items():
        if (table := findings.tables.get(name)) is None:
            continue
        table = table[np.isfinite(table.filter(columns).to_numpy(float)).all(axis=1)]
        if len(table) < 2 or not (table[columns[0]] > 0).any():
            continue
        plot, title, caption = draw(table, findings.summary)
        found.append(Chart(name, title, caption, plot.url()))
    return found


def _money_axis(title: str, most: float, summary: Summary, least: float = 0) -> Axis:
    sign = Money(summary).sign

    def label(value: float) -> str:
        if value < 0:
            return f"-{label(-value)}"
        for unit, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
            if value >= unit:
                return f"{sign}{number(value / unit)}{suffix}"
        return f"{sign}{number(round(value, 9))}"

    return Axis(title, _ROOM * least, _ROOM * most, label)


def _share_axis(title: str, low: float = 0, high: float = 1) -> Axis:
    return Axis(title, low, high, lambda share: f"{100 * share:.9g}%")


def _count(value: float) -> str:
    return f"{value:,.10g}" if value < 1e6 else f"{value / 1e6:,.10g}M"


def _paths(paths: pd.DataFrame, summary: Summary) -> tuple[Plot, str, str]:
    place = np.arange(1.0, len(paths) + 1)
    across = Axis("Path, in order across the network", 0.4, len(paths) + 0.6, _count, least_step=1)
    plot = Plot(across, _share_axis("Reliability"))
    if "reliability_after" in paths and summary["plan"]["cost"]:
        plot.bars(place - 0.2, paths["reliability"], 0.4, _GREY, "Before")
        plot.bars(place + 0.2, paths["reliability_after"], 0.4, _BLUE, "After")
    else:
        plot.bars(place, paths["reliability"], 0.7, _BLUE)
    money = Money(summary)
    low, high = paths["reliability"].min(), paths["reliability"].max()
    caption = (
        f"As the network stands, it runs from {percent(low)} to {percent(high)}, and the cost "
        f"from {money(paths['cost'].min())} to {money(paths['cost'].max())}."
    )
    return plot, "Reliability on each path", caption


def _exceedance(curve: pd.DataFrame, summary: Summary) -> tuple[Plot, str, str]:
    curve = curve[(curve["cost"] > 0) & (curve["annual_rate"] > 0)].sort_values("cost")
    periods = curve["return_period_years"]
    curve = curve[periods <= max(_LONGEST_PERIOD_YEARS, 100 * periods.min())]
    # Storms that cost next to nothing would stretch the axis over many empty decades.
    curve = curve[curve["cost"] >= curve["cost"].max() * 1e-4]
    years, cost = curve["return_period_years"], curve["cost"]
    low, high = np.log10([years.min(), years.max()]) + np.array([-0.01, 0.01])
    if high - low < 2:  # whole decades, so that the axis has at least two labels
        low, high = np.floor(low), np.ceil(high)
    plot = Plot(
        Axis("Return period, years", 10**low, 10**high, _count, log=True),
        _money_axis("Cost of one storm", cost.max(), summary),
    )
    plot.line(*steps(years, cost), _BLUE)
    if len(curve) < 40:
        plot.dots(years, cost, _BLUE)
    caption = "A storm that costs this much or more comes on average once in so many years."
    return plot, f"How often a loss is reached{stage(summary)}", caption


def _frontier(frontier: pd.DataFrame, summary: Summary) -> tuple[Plot, str, str]:
    plan = summary["plan"]
    if plan.get("objective") == "reliability":
        ours = plan["compared"]["reliability"] - summary["before"]["reliability"]
        gains = np.append(frontier["benefit"], [0, ours])
        gain = _share_axis("Reliability gained", _ROOM * gains.min(), _ROOM * gains.max())
    else:
        frontier = frontier.assign(benefit=frontier["benefit"] * comparison_scale(summary))
        avoided = "Loss avoided" + (" a year" if is_annual(summary) else " if it strikes")
        ours = plan["benefit"]
        gains = np.append(frontier["benefit"], [0, ours])
        gain = _money_axis(avoided, gains.max(), summary, gains.min())
    most = max(plan["cost"], frontier["spent"].max())
    plot = Plot(_money_axis("Spent on hardening", most, summary), gain)
    looks = {
        "optimum": (_BLUE, "", "Optimised"),
        "greedy": (COLOURS[4], "7 4", "Best value first"),
        "rrw": (_GREY, "2 3", "Highest RRW first"),
    }
    for method, (colour, dashes, name) in looks.items():
        curve = frontier[frontier["method"] == method].sort_values("spent")
        if len(curve):
            plot.line(curve["spent"], curve["benefit"], colour, dashes, name)
            plot.dots(curve["spent"], curve["benefit"], colour)
    plot.dots([plan["cost"]], [ours], "black", 4.6)
    caption = f"Each point is a plan; the black one is this one. {comparison_note(summary)}"
    return plot, "What each budget buys", caption.strip()


def _outcomes(outcomes: pd.DataFrame, summary: Summary) -> tuple[Plot, str, str]:
    cost, money = outcomes["cost"].to_numpy(), Money(summary)
    counts, edges = np.histogram(cost, 30, (0, cost.max()))
    shares = counts / len(cost)
    top = _ROOM * shares.max()
    plot = Plot(_money_axis("Cost", cost.max(), summary), _share_axis("Share of outcomes", 0, top))
    plot.bars(edges[1:] - edges[1] / 2, shares, 0.9 * edges[1], _BLUE)
    plot.line([cost.mean()] * 2, [0, top], "black", "7 4")
    caption = (
        f"{len(cost):,} simulated outcomes. The dashed line is their mean, {money(cost.mean())}."
    )
    return plot, f"How the same storm may turn out{stage(summary)}", caption


def _restoration(curve: pd.DataFrame, summary: Summary) -> tuple[Plot, str, str]:
    counted, served = curve["customers_out"].notna().all(), summary["network"]["customers"]
    if counted and served:
        curve = curve.assign(share_restored=1 - curve["customers_out"] / served)
    out = 1 - curve["share_restored"].to_numpy()
    curve = curve[: np.sum(out > 0.002 * out[0]) + 1]  # rare outcomes give a long, flat tail
    what = "Customers" if counted and served else "Load"
    plot = Plot(
        Axis("Hours after the storm", 0, _ROOM * curve["hours"].max(), _count),
        _share_axis(f"{what} with supply", max(1 - 1.5 * out[0], 0)),
    )
    corners = steps(curve["hours"], curve["share_restored"])
    plot.shade_above(*corners, _BLUE)
    plot.line(*corners, _BLUE)
    over = "storms that cause an outage" if is_annual(summary) else "all outcomes"
    caption = f"The mean over {over}. The shaded area is lost supply."
    return plot, f"Restoration{stage(summary)}", caption


# Each table's chart, and the columns that place a row on it. The first must hold something.
_CHARTS: dict[str, tuple[list[str], Callable[[pd.DataFrame, Summary], tuple[Plot, str, str]]]] = {
    "frontier": (["benefit", "spent"], _frontier),
    "exceedance": (["cost", "return_period_years"], _exceedance),
    "paths": (["cost", "reliability"], _paths),
    "outcomes": (["cost"], _outcomes),
    "restoration": (["hours"], _restoration),
}
