from pathlib import Path

import pandas as pd
import pytest
import shapely

import gridrisk
from gridrisk.network.demo import town_folder
from gridrisk.planning.plans.own import read_plan
from gridrisk.planning.prices import read_prices
from tests.networks import layer, straight_layers

WIND = gridrisk.UniformWind(45)


@pytest.fixture(scope="module")
def homes():
    loads = layer([shapely.Point(184, 0)], kw=[15.0], customers=[10], sector=["residential"])
    return gridrisk.read_network(**straight_layers(5), loads=loads)


def each_outage(network, hours, **options):
    costs = gridrisk.Costs(outage_hours=hours, **options.pop("costs", {}))
    result = gridrisk.assess(network, WIND, model="field", costs=costs, **options)
    return result.cost.interruption / result.expected_customers_out


def test_an_outage_costs_what_ice_or_fema_or_the_user_says(homes):
    # ICE 2.0 gives $25.55 and $54.52 in 2023, and FEMA $213 a person; we add 3% a year.
    assert each_outage(homes, 8) == pytest.approx(25.55 * 1.03**2, rel=0.005)
    assert each_outage(homes, 24) == pytest.approx(54.52 * 1.03**2, rel=0.005)
    fema = each_outage(homes, 24, interruption="fema")
    assert fema == pytest.approx(2.5 * 213 * 1.03**2, rel=0.005)
    # The papers' own figure, once it is given, is not taken for the default.
    assert each_outage(homes, 8, costs={"residential_cost": 2.7}) == pytest.approx(8 * 2.7)


def test_a_table_in_another_currency_replaces_ours(homes, tmp_path):
    table = read_prices(None).table
    table = table.assign(price=60 * table["price"], currency="DOP")
    table.loc[table["item"] == "trim", ["price", "unit"]] = 60 * 5700 * 1.609344, "mile"
    table.to_csv(path := tmp_path / "precios.csv", index=False, sep=";", decimal=",")
    ours, theirs = (
        gridrisk.harden(homes, WIND, model="field", options="trim", budget=1e6, prices=prices)
        for prices in (None, path)
    )
    assert dict(theirs.cost) == pytest.approx({k: 60 * v for k, v in ours.cost.items()}, rel=1e-3)
    assert theirs.summary["currency"] == "DOP"
    assert "$" not in str(theirs) + " ".join(theirs.assumptions)
    assert "DOP 62,900" in str(theirs)  # 0.184 km at 342,000


def test_poles_are_priced_by_material_and_class_unless_they_have_a_row(tmp_path):
    rows = {"item": ["Wood", "pole class", "wood-H1"], "Price (EUR)": [5000, 200, 9000]}
    pd.DataFrame(rows).to_csv(path := tmp_path / "prices.csv", index=False)
    prices = read_prices(path)
    assert prices.currency == "EUR"
    assert [prices.of(f"wood-{x}") for x in ("4", "2", "1", "h1")] == [4600, 5000, 5200, 9000]
    with pytest.raises(gridrisk.InputError, match="no row for 'steel'"):
        prices.of("steel-1")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("trim,,km,USD", "row 3: trim has no price"),
        ("trim,lots,km,USD", "row 3, column 'price'"),
        ("trim,-5,km,USD", "row 3: trim is priced at -5"),
        ("trim,5,pole,USD", "row 3: trim cannot be priced by 'pole'"),
        ("trimm,5,km,USD", "row 3: 'trimm' is not an item. Did you mean 'trim'"),
        ("guy,5,pole,USD", "row 3: guy has been priced above"),
        ("trim,5,km,EUR", "row 3: the currency is 'EUR'"),
    ],
)
def test_a_gap_or_a_slip_is_refused_with_its_row(tmp_path, row, message):
    (path := tmp_path / "p.csv").write_text(f"item,price,unit,currency\nguy,9,pole,USD\n{row}\n")
    with pytest.raises(gridrisk.InputError, match=message):
        read_prices(path)


@pytest.mark.parametrize("name", ["plan_v1", "plan_v1/numbered"])
def test_a_stored_plan_and_its_prices_open_whole(name):
    """`harden -o` wrote these, without their version and with it; never edit them."""
    folder = Path(__file__).parents[1] / "fixtures" / name
    result = gridrisk.harden(
        gridrisk.read_network(town_folder()),
        gridrisk.UniformWind(42),
        model="field",
        year=2026,
        plan=folder / "plan.csv",
        prices=folder / "prices.csv",
    )
    stored, read = pd.read_csv(folder / "plan.csv"), result.tables["plan"]
    assert len(stored) > 5
    assert sorted(read["line_id"] + read["option"]) == sorted(stored["line_id"] + stored["option"])
    assert result.summary["plan"]["cost"] == pytest.approx(stored["cost"].sum())


def test_a_plan_and_prices_carry_their_version_and_a_later_one_is_refused(tmp_path):
    town, storm = gridrisk.read_network(town_folder()), gridrisk.UniformWind(42)
    plan = Path(__file__).parents[1] / "fixtures/plan_v1/plan.csv"
    gridrisk.harden(town, storm, model="field", year=2026, plan=plan).save(tmp_path / "out")
    for name, read in (("plan", lambda path: read_plan(path, town)), ("prices", read_prices)):
        table = pd.read_csv(written := tmp_path / f"out/{name}.csv")
        assert set(table["format_version"]) == {1}
        assert [e.status for e in read(written).ledger if e.name == "format_version"] == ["used"]
        table.assign(format_version=2).to_csv(later := tmp_path / f"{name}.csv", index=False)
        with pytest.raises(
            gridrisk.InputError, match=rf"{name}\.csv has format version 2.*Upgrade"
        ):
            read(later)
