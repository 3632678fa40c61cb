"""The sections and charts that each kind of run earns, from tables written out by hand."""

import base64
import re
from dataclasses import replace
from datetime import date
from html import unescape

import pandas as pd
import pytest

from gridrisk import __version__
from gridrisk.report.page import report_html
from gridrisk.report.result import Result
from gridrisk.report.verdict import comparison_scale
from tests.report import made


def page_of(findings, tables, **keys):
    """Return the page's own text, and each chart's SVG by name."""
    tables = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    html = report_html(
        replace(findings, summary=findings.summary | keys, tables=tables), None, None
    )
    found = re.findall(r'id="chart-(\w+)".*?base64,([^"]+)"', html, re.DOTALL)
    text = re.sub(r"<(script|style)\b.*?</\1>|<[^>]*>", " ", html, flags=re.DOTALL)
    charts = {name: base64.b64decode(data).decode() for name, data in found}
    return " ".join(unescape(text).split()), charts


def test_a_yearly_plan_shows_its_periods_rivals_and_curves():
    terms = {"discount_rate": 0.04, "horizon_years": 50, "npv": -3e3, "benefit_cost_ratio": 0.5}
    rival = {"cost": 5000.0, "benefit": 9000.0, "reliability": 0.7}
    plan = {"method": "budget", "budget": 7000, "gap": 0.02, "baselines": {"greedy": rival}}
    plan["compared"] = rival | {"benefit": 2 * rival["benefit"]}
    period = {"years": 100, "cost": 9e4, "cost_low": 7e4, "cost_high": 1.2e5, "failed_poles": 4}
    text, charts = page_of(
        made.harden("annual", pays=False, **terms, **plan),
        {
            "frontier": {"method": "optimum", "spent": [0, 6000], "benefit": [0, 25_600]},
            "exceedance": {"cost": [1e3, 9e4], "annual_rate": [0.1, 0.01]}
            | {"return_period_years": [10, 100]},
        },
        annual={
            "return_periods": [period, dict.fromkeys(period) | {"years": 500}],
            "standard_error": {"cost": {"total": 250}},
        },
    )
    assert "yearly averages" in text
    assert "conditional" not in text
    assert "no plan within it does more than 2% better" in text
    # The rival avoids half of what this plan does before simulation, so half of $25,600.
    assert "This plan $5,000 $25,600 Best value first $5,000 $12,800" in text
    assert "Loss by return period, after hardening" in text
    assert "100 years $90,000 $70,000 to $120,000 4 The record is too short" in text
    assert set(charts) == {"frontier", "exceedance"}
    assert "Loss avoided a year" in charts["frontier"]


def test_a_simulated_storm_shows_its_spread_and_restoration():
    spread = {"mean": 3e4, "p05": 1e4, "p50": 2e4, "p95": 6e4}
    text, charts = page_of(
        made.storm(),
        {
            "outcomes": {"cost": [1e4, 2e4, 6e4]},
            "restoration": {
                "hours": [0, 4, 8],
                "share_restored": [0.58, 0.9, 1],
                "customers_out": [42, 10, 0],
            },
        },
        simulation={"samples": 3, "cost": spread},
        restoration={"crews": 1, "hours_to_half": 4, "hours_to_90_percent": 8, "hours_to_all": 8},
    )
    assert "Cost $30,000 $10,000 $20,000 $60,000" in text
    assert "With 1 crew, half the lost load is back in 4 hours" in text
    assert "Repairs $10,000 Customers’ losses $42,000 Total $52,000" in text
    assert set(charts) == {"outcomes", "restoration"}


def test_a_table_with_nothing_to_show_earns_no_chart():
    tables = {"outcomes": {"cost": [0.0, 0.0]}, "exceedance": {"cost": []}}
    assert page_of(made.storm(), tables)[1] == {}


def test_the_page_carries_the_date_the_version_and_the_command(tmp_path):
    result = Result(made.storm())
    result.record_command(["storm", "my town", "-o", "out", "--gust", "50m/s", "--json"])
    stamp = re.search('<p id="made">(.*?)</p>', result.save(tmp_path).read_text("utf-8"))[1]
    command = "gridrisk storm 'my town' --gust 50m/s"
    assert unescape(stamp) == f"Made on {date.today()} by gridrisk {__version__}: {command}"


@pytest.mark.parametrize(("simulated", "scale"), [(150, 1.5), (0, 1), (-20, 1)])
def test_other_plans_are_scaled_to_the_simulated_one_but_never_turned_over(simulated, scale):
    assert comparison_scale({"plan": {"benefit": simulated, "compared": {"benefit": 100}}}) == scale
