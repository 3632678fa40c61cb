"""The manual's checks against real storms.

`python -m gridrisk.validation.storms.page DATA` prints the whole of `docs/validation.md`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.validation.page import as_markdown, markdown_table, validate
from gridrisk.validation.storms.public import PublicChecks, public_checks
from gridrisk.validation.storms.winds import wind_checks

_OPENING = """\
How far can the figures be trusted? The hurricane model is set beside utilities' records of real
storms, and the rest [beside the papers](#against-the-papers) that it comes from. Tornado and ice
damage are checked against no real record.

## Against real storms

To judge the model, read the columns headed "left out". In those headed "ours over theirs", 1 is
exact and 2 is twice what happened.

No utility's poles come with its storm records, so a [stand-in feeder](field.md#the-stand-in-feeder)
stands for each county or ZIP code. Expect no better than a factor of 1.5 from that alone.

**The field model was fitted to all of these records but Michael's.** A column headed "fitted" is
therefore no test, nor is "no canopy", the same model with the default share of trees in place of
each county's. "Left out" predicts each storm from a fit to the others, which is fairer, though the
form of the model and the weights of the fit were chosen with these scores in view. "Published"
is the papers' model in the same winds. `make validation` writes this page."""

_OUTAGES = """\
### Customers out

Counties with 5,000 customers or more, some outage, and a gust of 20 m/s or more. Irma is there
twice, from two sources. Ida's counts start two days late, and are floors."""

_HOURS = """\
### Hours to restore 90%

The median county. The fit weighs a county by its customers out, so it follows the great storms and
is several times too slow in weak ones. Nicole and Irma have nearly the same modelled gusts in these
counties, so no model of the wind alone can give both. The published model says 25.5 for all."""

_WAITS = """\
### Customer-hours

Interruption costs rest on these, in the same counties."""

_POLES = """\
### Poles broken

Entergy's number of poles is not known, so its three storms are scaled together to the counts, and
only their ratios mean anything. Michael's row is a rural cooperative's 2,600 miles of line, at a
pole every 50 m, taken to lie evenly in Gulf, Bay and Calhoun counties."""

_WINDS = """\
### Gusts

In m/s. Three constants of the wind field were fitted with these stations and both maps in view, so
none of this is an independent test ([hurricanes](hurricanes.md))."""


def _cells(table: pd.DataFrame, formats: dict[str, str]) -> list[list[str]]:
    return [
        [
            format(value, form) if pd.notna(value) else "-"
            for value, form in zip(row, formats.values(), strict=True)
        ]
        for row in table[list(formats)].itertuples(index=False)
    ]


def storms_markdown(checks: PublicChecks, winds: pd.DataFrame) -> str:
    """Return the section, with the models side by side."""
    runs = {
        "fitted": checks.shipped,
        "no canopy": checks.no_canopy,
        "left out": checks.left_out,
        "published": checks.published,
    }
    table = checks.left_out.storms
    for name, run in runs.items():
        theirs = run.storms
        table[f"out {name}"] = theirs["predicted_customers_out"] / theirs["customers_out"]
        table[f"hours {name}"] = theirs["predicted_hours"]
        table[f"waits {name}"] = theirs["predicted_customer_hours"] / theirs["customer_hours"]
        table[f"poles {name}"] = theirs["predicted_poles_broken"]
    table["storm"] = table["storm"].str.title()

    def part(
        figure: str, first: dict[str, str], short: str, form: str, names: list[str]
    ) -> list[list[str]]:
        formats = first | {f"{short} {name}": form for name in names}
        return _cells(table[table[figure].notna()], formats)

    names, named = list(runs), {"storm": "", "source": ""}
    errors = {name: run.errors for name, run in runs.items()}
    outages = named | {"records": "d", "customers_out": ",.0f", "mean_error": ".2f"}
    ranges = checks.left_out.calibration.ranges
    return "\n\n".join(
        [
            _OPENING,
            _OUTAGES,
            markdown_table(
                ["mean error in a county's share out", *runs],
                [
                    [label, *(f"{errors[name][key]:.2f}" for name in runs)]
                    for label, key in (
                        ("each storm counted alike", "share_out_by_storm"),
                        ("each county counted alike", "share_out"),
                    )
                ],
            ),
            markdown_table(
                ["storm", "source", "counties", "customers out", "error in share, left out"]
                + [f"ours over theirs, {name}" for name in runs],
                part("customers_out", outages, "out", ".2f", names),
            ),
            _HOURS,
            markdown_table(
                ["storm", "source", "reported", *names[:-1]],
                part("hours", named | {"hours": ".0f"}, "hours", ".0f", names[:-1]),
            ),
            _WAITS,
            markdown_table(
                ["storm", "source", "customer-hours", *(f"ours over theirs, {x}" for x in runs)],
                part("customer_hours", named | {"customer_hours": ",.0f"}, "waits", ".2f", names),
            ),
            _POLES,
            markdown_table(
                ["storm", "utility", "reported", *runs],
                [
                    *part("poles_broken", named | {"poles_broken": ",.0f"}, "poles", ",.0f", names),
                    ["Michael 2018", "Gulf Coast Electric", f"{checks.michael[0]:,.0f}", "-", "-"]
                    + [f"{poles:,.0f}" for poles in checks.michael[1:]],
                ],
            ),
            "### Ranges",
            "In 80% of records, what happened lay between these factors on the prediction that "
            "left their storm out. Results carry them as [ranges](field.md#ranges).",
            markdown_table(
                ["figure", "low", "high"],
                [
                    [label, *(f"{factor:.2g}" for factor in ranges[name])]  # type: ignore[index]
                    for name, label in (
                        ("customers", "rate of faults, which sets customers out"),
                        ("poles", "poles broken"),
                        ("hours", "hours to restore 90%"),
                    )
                ],
            ),
            _WINDS,
            markdown_table(
                ["check", "ours", "observed"],
                _cells(
                    winds.replace({None: np.nan}), {"check": "", "ours": ".2f", "observed": ".2f"}
                ),
            ),
        ]
    )


if __name__ == "__main__":
    data = Path(sys.argv[1])
    section = storms_markdown(public_checks(data), wind_checks(data))
    sys.stdout.buffer.write(as_markdown(validate(), section).encode())
