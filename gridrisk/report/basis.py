"""What an answer rests on, in words: its model, its ranges, and when not to trust it."""

from gridrisk.planning.findings import Findings, Summary
from gridrisk.reliability.damage import Cause
from gridrisk.report.wording import amount, listed, percent, share_of

CAUSE_NAMES: dict[Cause, str] = {
    "bending": "Poles snapped by wind or ice",
    "foundation": "Poles overturned",
    "tree_strike": "Poles broken by trees",
    "debris_strike": "Poles broken by debris",
    "trees": "Spans faulted by trees",
    "wires": "Spans faulted by debris and wires",
    "cable": "Faults on buried line",
}
_MUCH_ISLANDED = 0.1  # of the length


def distrust(findings: Findings) -> str:
    """Return the opening of an answer that rests on a network with no sure supply."""
    network, size = findings.network, findings.summary["network"]
    share = size["islanded_km"] / (size["length_km"] or 1)
    doubts = ["the source was guessed"] * bool(network.source_table["guessed"].any())
    doubts += [f"{percent(share)} of the line has no path to a source"] * (share > _MUCH_ISLANDED)
    return f"Do not rely on who loses power here: {listed(doubts)}." if doubts else ""


def model(summary: Summary) -> str:
    """Name the model, and the climate that ages the poles."""
    if "model" not in summary:
        return ""
    parts, years = summary["model_parts"], summary["model_parts"]["inspection_years"]
    inspected = f"inspected every {years:g} years" if years else "never inspected"
    return f"Model: {summary['model']}. Poles are {inspected}, and age in {parts['climate']}."


def ranges(summary: Summary, after: str) -> str:
    """Give the ranges that the model's errors on other storms imply."""
    found, parts = summary.get("ranges", {}), []
    if summary["network"]["poles"] and (pair := found.get("failed_poles")):
        parts.append(f"{amount(pair[0])} to {amount(pair[1])} poles")
    if pair := found.get("customers_out"):
        parts.append(f"{amount(pair[0])} to {amount(pair[1])} customers out")
    elif pair := found.get("share_out"):
        low, high = (share_of(summary, min(share, 1)) for share in pair)
        parts.append(f"{low} to {high} of the load out")
    if pair := found.get("hours_to_90_percent"):
        parts.append(f"{amount(pair[0])} to {amount(pair[1])} hours to restore 90%")
    if not parts:
        return ""
    yearly = " a year" if summary["basis"] == "annual" else ""
    basis = "By the model's errors in past hurricanes"
    iced = " Its error under ice was not measured." * bool(summary["storm"].get("ice_m"))
    return f"{basis}, the 80% range is {listed(parts)}{yearly}{after}.{iced}"


def causes(summary: Summary, after: str) -> str:
    """Say what causes the faults, where it is not the wind on poles alone."""
    counts = summary.get("causes", {})
    if not (total := sum(counts.values())) or total == counts["bending"]:
        return ""
    groups = {
        "trees": counts["trees"] + counts["tree_strike"],
        "debris and wires": counts["wires"] + counts["debris_strike"],
        "poles that snap or overturn": counts["bending"] + counts["foundation"],
        "buried line": counts["cable"],
    }
    ranked = sorted(groups.items(), key=lambda item: -item[1])
    parts = [f"{count / total:.0%} {name}" for name, count in ranked if count >= 0.005 * total]
    yearly = " a year" if summary["basis"] == "annual" else ""
    return f"Causes of {amount(total)} faults{yearly}{after}: {', '.join(parts)}."
