"""Whether a plan pays, and whether that would hold up, in words."""

import math

from gridrisk.planning.findings import Findings, Sensitivity, Summary
from gridrisk.report.wording import Money, amount, counted, is_known, listed, number, percent, work


def comparison_scale(summary: Summary) -> float:
    """Return the factor from the closed form, in which plans are compared, to the headline."""
    ours, compared = summary["plan"]["benefit"], summary["plan"]["compared"]["benefit"]
    alike = math.isclose(compared, ours, rel_tol=1e-6, abs_tol=1e-5)
    return 1.0 if alike or ours * compared <= 0 else ours / compared  # else best would be worst


def comparison_note(summary: Summary) -> str:
    """Say how other plans' benefits were found, if not as the headline's was."""
    if comparison_scale(summary) == 1:
        return ""
    return "Only this plan was simulated; the others are scaled in proportion."


def extent(summary: Summary) -> str:
    """Return how many poles and devices a plan changes; blank if none."""
    plan = summary["plan"]
    counts = {"pole": plan["poles"], "device": plan.get("devices", 0)}
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count)


def purchases(findings: Findings) -> list[tuple[str, str, float]]:
    """Return each measure in words, with how much of it and its cost, the dearest first."""
    if (plan := findings.tables.get("plan")) is None:
        return []
    sums = plan.groupby(["option", "unit"])[["quantity", "cost"]].sum().reset_index()
    return [
        (work(name), f"{amount(size)} km" if unit == "km" else counted(size, unit), cost)
        for name, unit, size, cost in sums.sort_values("cost", ascending=False).to_numpy()
    ]


def why_no_plan(summary: Summary) -> str:
    """Say why nothing is done."""
    plan, money = summary["plan"], Money(summary)
    if plan["method"] == "own":
        return "Nothing is hardened: no row of your plan would change the network."
    if plan["method"] == "rrw":
        return (
            f"Nothing is hardened: no line with a risk reduction worth (RRW) above "
            f"{plan['threshold']:g} would gain from it."
        )
    step = plan.get("cheapest_step")
    if is_known(step) and plan["budget"] < step < math.inf:
        return (
            f"Nothing is hardened: the budget of {money.outlay(plan['budget'])} is below the "
            f"cheapest useful step, {money.outlay(step)}."
        )
    if plan.get("objective") == "npv":
        return "Nothing is worth spending: no option would save as much as it costs."
    return "Nothing pays: no option within the budget would lessen the loss."


def verdict(summary: Summary) -> str:
    """Say whether a plan pays, and how much is worth spending."""
    plan, annual, money = summary["plan"], summary["basis"] == "annual", Money(summary)
    if not summary["before"]["cost"]["interruption"]:
        return (
            f"It saves {money(plan['benefit'])} in repairs "
            f"{'a year' if annual else 'if it strikes'}; outages are not priced, so this cannot "
            "say whether it pays."
        )
    if annual:
        each = "dollar" if money.sign == "$" else money.sign + "1"
        text = (
            f"The plan {'pays' if plan['pays'] else 'does not pay'}: over "
            f"{plan['horizon_years']:g} years at {percent(plan['discount_rate'])}, each {each} "
            f"spent avoids {money(plan['benefit_cost_ratio'])} of loss, a net present value of "
            f"{money(plan['npv'])}."
        )
    elif plan["benefit"] < plan["cost"]:
        text = (
            f"It avoids {money(plan['benefit'])} if the storm strikes, less than it costs: one "
            "such storm does not pay for it."
        )
    else:
        text = (
            f"It avoids {money(plan['benefit'])} if the storm strikes; whether it pays depends on "
            "how often such storms come."
        )
    return " ".join(filter(None, (text, _worth_spending(summary), _optimum(summary))))


def _worth_spending(summary: Summary) -> str:
    plan, money = summary["plan"], Money(summary)
    if (worth := plan.get("worth_spending")) is None:
        return ""
    budget = "that sum" if plan["method"] == "own" else "the budget"
    whole = worth >= 0.97 * plan["budget"]
    share = f"all of {budget}" if whole else f"{money.outlay(worth)} of {budget}"
    share = share if worth else f"none of {budget}"
    if summary["basis"] != "annual":
        return f"If it were sure to strike once, {share} would be worth spending."
    if math.isinf(plan["budget"]):
        return f"In all, {money.outlay(worth)} is worth spending."
    text = f"{share[0].upper()}{share[1:]} is worth spending"
    text += ", on other work" * (plan["method"] == "own" and worth > 0 and not plan["pays"])
    best, spend = plan.get("best_npv", 0), plan.get("best_npv_spend", 0)
    if best <= 1.05 * max(plan["npv"], 0):
        return f"{text}."
    if spend == worth:
        return f"{text}, for a value of {money(best)}."
    return f"{text}; with {money.outlay(spend)}, the net present value would be {money(best)}."


def _optimum(summary: Summary) -> str:
    plan, money = summary["plan"], Money(summary)
    if "optimum" not in plan:
        return ""
    best = plan["optimum"]["benefit"] * comparison_scale(summary)
    if best <= 1.005 * plan["benefit"]:
        return "We found no plan that avoids more for the same money."
    when = " a year" * (summary["basis"] == "annual")
    share = f", of which yours gets {plan['benefit'] / best:.0%}" * (plan["benefit"] > 0)
    return f"For the same money, the best plan found avoids {money(best)}{when}{share}."


def who_gains(summary: Summary) -> str:
    """Set the utility's savings apart from its customers'."""
    plan, money = summary["plan"], Money(summary)
    if not plan["cost"] or not plan.get("avoided_interruption"):
        return ""
    text = (
        f"The utility avoids {money(plan['avoided_repairs'])} in repairs"
        f"{' a year' * (summary['basis'] == 'annual')}, and its customers "
        f"{money(plan['avoided_interruption'])} in losses"
    )
    if is_known(ratio := plan.get("utility_benefit_cost_ratio")):
        text += f"; repairs alone return {percent(float(f'{max(ratio, 0):.2g}'))} of the cost"
    if summary.get("model") == "field" and (share := plan.get("business_share", 0)) > 0.5:
        most = "Nearly all" if share > 0.95 else f"About {5 * round(20 * share)}%"
        text += (
            f". {most} of the customers' gain goes to businesses, so check what a long outage "
            "costs them"
        )
    return f"{text}."


def holding_up(summary: Summary) -> list[str]:
    """Say what the plan gives on other storms, its chance of paying, and what moves it most."""
    plan, money, found = summary["plan"], Money(summary), []
    if plan["cost"] and is_known(held := plan.get("held_out_benefit")):
        found.append(f"On storms that it was not chosen on, expect {money(held)} avoided a year.")
    if is_known(chance := plan.get("chance_it_pays")):
        odds = f"about {5 * round(20 * chance)}%"
        odds = "over 95%" if chance > 0.95 else "under 5%" if chance < 0.05 else odds
        found.append(f"Given the model's range of error, the chance that it pays is {odds}.")
    if moved := [each["assumption"] for each in plan.get("sensitivity", ())]:
        found.append(f"It turns most on {listed(moved)}.")
    return found


def tried_values(moved: Sensitivity) -> list[str]:
    """Return the two values at which an assumption was tried."""
    if moved["assumption"] == "the discount rate":
        return [percent(value) for value in moved["values"]]
    return [f"× {number(value, 2)}" for value in moved["values"]]
