"""The page's plots. Ticks and places are worked by hand."""

import base64
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.report.charts import results
from gridrisk.report.charts.plot import Axis, Plot, steps


def drawn(plot, tag):
    svg = ElementTree.fromstring(base64.b64decode(plot.url().partition(",")[2]))
    return svg.findall(f"{{*}}{tag}")


@pytest.mark.parametrize(
    ("axis", "ticks"),
    [
        (Axis("", 0, 1, str), [0, 0.2, 0.4, 0.6, 0.8, 1]),
        (Axis("", 0, 262_500, str), [0, 50e3, 100e3, 150e3, 200e3, 250e3]),
        (Axis("", 0.97, 1, str), [0.97, 0.975, 0.98, 0.985, 0.99, 0.995, 1]),
        (Axis("", 0.4, 3.6, str, least_step=1), [1, 2, 3]),
        (Axis("", 8, 12_000, str, log=True), [10, 100, 1000, 10_000]),
        (Axis("", 0, 0, str), [0]),
    ],
)
def test_ticks_are_round(axis, ticks):
    assert axis.ticks() == pytest.approx(ticks)


@given(st.floats(1e-9, 1e13))
def test_any_range_has_three_to_seven_ticks_within_it(high):
    ticks = Axis("", 0, high, str).ticks()
    assert 3 <= len(ticks) <= 7
    assert ticks[0] == 0
    assert ticks[-1] <= high * (1 + 1e-6)


def test_marks_stand_at_their_ticks_and_words_stay_text():
    plot = Plot(Axis("<b> & co", 1, 100, "{:g} y".format, log=True), Axis("", 0, 10, "{:g}".format))
    plot.dots([10], [4], "red")
    plot.bars(np.array([10.0]), [4], 1, "blue")
    texts = {text.text: text for text in drawn(plot, "text")}
    (dot,), (bar,) = drawn(plot, "circle"), drawn(plot, "rect")
    across = [float(texts[label].get("x")) for label in ("1 y", "100 y")]
    assert float(dot.get("cx")) == pytest.approx(np.mean(across), abs=0.01)
    tall = float(texts["0"].get("y")) - float(texts["10"].get("y"))
    assert float(bar.get("height")) == pytest.approx(0.4 * tall, abs=0.01)
    assert bar.get("y") == dot.get("cy")
    assert "<b> & co" in texts


def test_a_step_holds_its_value_until_the_next():
    assert np.array(steps([0, 2, 5], [7, 8, 9])).tolist() == [[0, 2, 2, 5, 5], [7, 7, 8, 8, 9]]


@given(st.floats(1, 1e9))
def test_long_labels_neither_touch_nor_leave_the_picture(high):
    across = Axis("", 0, high, lambda value: f"DOP {value / high:.3f}M")
    plot = Plot(across, Axis("", 0, 1, lambda _: "y" * 10))
    middles = [float(text.get("x")) for text in drawn(plot, "text") if "DOP" in (text.text or "")]
    assert len(middles) >= 2
    assert np.diff(middles).min() > 85  # ten letters
    assert middles[-1] + 85 / 2 < 560


def frontier(monkeypatch, benefits, ours):
    monkeypatch.setattr(results, "comparison_scale", lambda _: 1)
    monkeypatch.setattr(results, "comparison_note", lambda _: "")
    monkeypatch.setattr(results, "is_annual", lambda _: False)
    table = pd.DataFrame({"method": "optimum", "spent": [0, 10, 20], "benefit": benefits})
    summary = {"plan": {"cost": 10, "benefit": ours}}
    (chart,) = results.charts(SimpleNamespace(tables={"frontier": table}, summary=summary))
    return SimpleNamespace(url=lambda: chart.url)


def test_a_plan_that_does_harm_is_drawn_below_zero(monkeypatch):
    plot = frontier(monkeypatch, [0, 2000, 4000], -2000)
    zero, gain, _, harm = (float(dot.get("cy")) for dot in drawn(plot, "circle"))
    assert harm - zero == pytest.approx(zero - gain, abs=0.02)
    assert "-$2k" in [text.text for text in drawn(plot, "text")]


@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_a_point_with_no_place_is_left_out(monkeypatch, missing):
    plot = frontier(monkeypatch, [0, missing, 4000], 2000)
    assert len(drawn(plot, "circle")) == 3
    assert not any("nan" in line.get("points") for line in drawn(plot, "polyline"))


def test_restoration_that_never_ends_is_drawn_as_far_as_it_goes():
    curve = {"hours": [0, 5, 9, np.inf], "share_restored": [0.2, 0.5, 0.7, 1]}
    tables = {"restoration": pd.DataFrame(curve).assign(customers_out=np.nan)}
    summary = {"network": {"customers": None}, "kind": "storm", "hazard": {}}
    (chart,) = results.charts(SimpleNamespace(tables=tables, summary=summary))
    line = drawn(SimpleNamespace(url=lambda: chart.url), "polyline")[-1]
    assert len(line.get("points").split()) == 5  # two steps
