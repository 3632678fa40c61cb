"""`gridrisk pole fragility`."""

import argparse
from typing import TYPE_CHECKING

from gridrisk.cli.arguments import add_output, emit, typed
from gridrisk.cli.flags.pole import add_ice, add_pole, add_site, poles_from, site_from
from gridrisk.cli.text import frame_text, notes_text
from gridrisk.common.defaults import FRAGILITY_SAMPLES
from gridrisk.common.errors import InputError
from gridrisk.common.units import MPH_MS, parse_quantity

if TYPE_CHECKING:
    from gridrisk.engineering.comparison import Comparison

EXAMPLE = """\
gridrisk pole fragility --class 4 --length 45ft --age 40
gridrisk pole fragility --material wood steel concrete --age 0 60 -o out
gridrisk pole fragility --hazard synoptic --ice 12.7mm --gust 90mph 110mph --json"""

_MOST_COLUMNS = 5


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add_pole(parser, several=True)
    add_site(parser)
    group = parser.add_argument_group("wind")
    group.add_argument(
        "--hazard",
        type=typed(_convention),
        metavar="tornado|synoptic",
        help="the load factors: synoptic is for hurricanes and other straight winds "
        "(default: tornado, or synoptic with --ice)",
    )
    add_ice(group)
    group.add_argument(
        "--gust",
        type=typed(lambda text: [parse_quantity(v, "speed") for v in text.strip(",").split(",")]),
        nargs="+",
        action="extend",
        metavar="SPEED",
        help="gusts to tabulate, such as 40m/s 110mph (default: the whole curve)",
    )
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method",
        type=typed(_method),
        default="closed-form",
        metavar="NAME",
        help="closed-form, monte-carlo, latin-hypercube (default: closed-form)",
    )
    group.add_argument(
        "--samples", type=int, metavar="N", help=f"when sampling (default: {FRAGILITY_SAMPLES})"
    )
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="when sampling (default: 0)"
    )
    group.add_argument("--curves", metavar="FILE", help="your own lognormal fragility curves")
    add_output(parser)


def _convention(text: str) -> str:
    from gridrisk.pole.resistance import check_convention

    return check_convention(text)


def _method(text: str) -> str:
    from gridrisk.pole.pole import check_method

    return check_method(text)


def _probability(p: float) -> str:
    return "0" if p < 1e-9 else f"{p:.1e}" if p < 0.001 else f"{p:.3f}"


def _text(result: "Comparison", *, whole_curve: bool, method: str) -> str:
    import pandas as pd

    p_fail, poles = result.p_fail, result.poles.set_index("label").rename_axis(None)
    if whole_curve:
        p_fail = p_fail[p_fail.max(axis=1) > 1e-6]
        p_fail = p_fail[p_fail.index % (5 if len(p_fail) < 70 else 10) == 0]
    cells = p_fail.map(_probability)
    cells.index = pd.Index([f"{v:5.4g} m/s {v / MPH_MS:4.0f} mph" for v in p_fail.index])
    parameters = pd.DataFrame(
        {
            "median m/s": poles["median_ms"].map("{:.1f}".format),
            "median mph": (poles["median_ms"] / MPH_MS).map("{:.0f}".format),
            "log sd": poles["log_sd"].map("{:.3f}".format),
            "mean capacity kN·m": poles["capacity_knm"].map("{:.1f}".format).replace("nan", "-"),
        }
    )
    blocks = [
        frame_text(cells.iloc[:, first : first + _MOST_COLUMNS])
        for first in range(0, cells.shape[1], _MOST_COLUMNS)
    ]
    return "\n\n".join(
        [
            f"{result.hazard.title()} fragility, by {method}: {result.title}",
            frame_text(parameters),
            "Probability of failure at a 3 s gust:\n" + "\n\n".join(blocks),
            notes_text(result.assumptions).lstrip(),
        ]
    )


def run(args: argparse.Namespace) -> None:
    """Work out the curves and print them."""
    from gridrisk.engineering.comparison import compare_fragility
    from gridrisk.pole.curves import read_curves
    from gridrisk.report.charts.engineering import fragility_chart

    sampled = args.method != "closed-form"
    if args.samples is not None and not sampled:
        raise InputError("--samples needs --method monte-carlo or --method latin-hypercube.")
    samples = FRAGILITY_SAMPLES if args.samples is None else args.samples
    site, decay = site_from(args)
    result = compare_fragility(
        poles_from(args),
        None if args.gust is None else [gust for listed in args.gust for gust in listed],
        hazard=args.hazard or ("synoptic" if args.ice else "tornado"),
        ice_m=args.ice or 0.0,
        site=site,
        decay=decay,
        curves=read_curves(args.curves) if args.curves else None,
        method=args.method,
        samples=samples,
        seed=args.seed,
    )
    curves = [
        pole | {"p_fail": result.p_fail[pole["label"]]} for pole in result.poles.to_dict("records")
    ]
    summary = {
        "hazard": result.hazard,
        "ice_m": result.ice_m,
        "site": vars(site),
        "decay": decay,
        "method": result.method,
        **({"samples": samples, "seed": args.seed} if sampled else {}),
        "gust_ms": result.p_fail.index.to_numpy(),
        "curves": curves,
        "assumptions": result.assumptions,
    }
    method = {
        "closed-form": "the closed form",
        "monte-carlo": f"Monte Carlo ({samples:,} samples)",
        "latin-hypercube": f"Latin hypercube ({samples:,} samples)",
    }[result.method]
    emit(
        args,
        text=_text(result, whole_curve=args.gust is None, method=method),
        summary=summary,
        tables={
            "fragility": result.long_table(),
            "curves": result.poles.assign(hazard=result.hazard),
        },
        figures={"fragility": lambda: fragility_chart(result)},
    )
