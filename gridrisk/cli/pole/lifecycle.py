"""`gridrisk pole lifecycle`."""

import argparse
import re
from typing import TYPE_CHECKING

from gridrisk.cli.arguments import add_output, emit, given
from gridrisk.cli.flags.climate import POLICY_HELP, add_future, add_prices, future_from
from gridrisk.cli.flags.pole import add_ice, add_pole, pole_from, words
from gridrisk.cli.text import frame_text, notes_text
from gridrisk.common.errors import InputError
from gridrisk.common.units import parse_quantity
from gridrisk.lifecycle.setting import DEFAULT_YEARS
from gridrisk.report.wording import UNKNOWN, amount, money, percent

if TYPE_CHECKING:
    from gridrisk.lifecycle.cost import LifecycleCost

EXAMPLE = """\
gridrisk pole lifecycle --wind miami --climate rcp8.5 -o out
gridrisk pole lifecycle --wind tornado:norman --compare steel concrete --discount 5%
gridrisk pole lifecycle --age 50 --compare new 2 steel:2=4100 --outage-cost 20k"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add_pole(parser, usual_age="0")
    group = parser.add_argument_group(
        "alternatives",
        "The pole above is new unless it has an age, and the others are set against it.",
    )
    add = group.add_argument
    add(
        "--compare",
        nargs="+",
        action="extend",
        metavar="CHANGE",
        help="new poles that differ from it, each with an optional price: 2, steel, guyed, "
        "concrete:H1=4500 (default: three classes up, steel, concrete, guyed)",
    )
    add("--policy", help=f"{POLICY_HELP} (default: corrective)")
    add_ice(group, ", in each year's strongest gust")
    add(
        "--no-renewal",
        dest="renewal",
        action="store_false",
        help="pay for failures but let the pole go on ageing, as Braik and Teoh do",
    )
    add_future(parser, years=DEFAULT_YEARS)
    add_prices(parser, failure="4000")
    add_output(parser)


def _text(result: "LifecycleCost") -> str:
    import pandas as pd

    from gridrisk.lifecycle import cost

    table, inputs = result.alternatives, result.inputs
    first, best = table.iloc[0], table.loc[table["total"].idxmin()]
    saving = f", {money(first.total - best.total)} less than {first.alternative}"
    costs = [name for name in cost.COST_PARTS if table[name].any()] + ["total"]
    shown = table[costs].map("{:,.0f}".format).set_axis(table["alternative"].tolist())
    shown["failures"] = table["expected_failures"].map(amount).tolist()
    shown["pays back"] = [f"year {n:.0f}" if n > 0 else UNKNOWN for n in table["break_even_years"]]
    shown["if outage over"] = table["break_even_outage_cost"].map(money).tolist()

    years = result.years[result.years["alternative"] == first.alternative].reset_index()
    years = years[(years.index % 10 == 0) | (years.index == len(years) - 1)]
    risk = pd.DataFrame({"year": years["year"], "age": years["age_years"].map(amount)})
    for name in ("annual", "service_proven", "cumulative"):
        risk[name.replace("_", "-")] = years[f"p_{name}"].map(percent)
    return "\n".join(
        [
            f"Cheapest over {inputs['horizon_years']} years: {best.alternative}, at "
            f"${best.total:,.0f}{saving if best.total < first.total else ''}.",
            "",
            f"Present cost in dollars (wind {inputs['wind']}, policy {inputs['policy']}):",
            frame_text(shown),
            "The last two columns say when each beats the first, and the outage cost of a failure "
            "at which it would.",
            "",
            f"Chance of failure, {first.alternative}:",
            frame_text(risk, index=False),
            notes_text(result.assumptions, result.warnings),
        ]
    )


def run(args: argparse.Namespace) -> None:
    """Compare the alternatives."""
    from gridrisk.lifecycle import cost
    from gridrisk.report.charts.lifecycle import lifecycle_chart

    base = pole_from(args, age_years=0.0)
    poles = [base] if args.compare else cost.usual_alternatives(base)
    prices = {} if args.planned_cost is None else {base: args.planned_cost}
    # A comma inside a price, as in 4,100, does not start another alternative.
    for word in words([re.sub(r"(?<=\d),(?=\d{3}\b)", "", text) for text in args.compare or ()]):
        change, priced, price = word.partition("=")
        poles.append(pole := cost.variant(base, change))
        if priced:
            dollars = parse_quantity(price, "money")
            if prices.setdefault(pole, dollars) != dollars:
                raise InputError(f"--compare {word}: that pole already has another price.")
    options = future_from(args) | given(args, "policy", "renewal", ice_m="ice")
    result = cost.lifecycle_cost(poles, planned_costs=prices, **options)
    emit(
        args,
        text=_text(result),
        summary=result.summary,
        tables={"alternatives": result.alternatives, "years": result.years},
        figures={"lifecycle": lambda: lifecycle_chart(result)},
    )
