"""Layers, rows and cells that look like something that they are not."""

import json

import pandas as pd
import pytest

from gridrisk.files import layers as layer_files
from gridrisk.files.domains import Codes
from gridrisk.files.encodings import guess_code_page
from gridrisk.network.read.network import read_inventory
from gridrisk.network.read.placement import ground_km
from gridrisk.network.read.request import make_request
from tests.network.read.exports import (
    CABLE,
    POLES,
    TAP,
    TRUNK,
    UTM,
    km,
    lines,
    lon_lat,
    points,
    save,
)

ELSEWHERE = [(0, 900), (1000, 900)]


def feeder(**columns):
    return lines(TRUNK, TAP, CABLE, **columns)


def export(folder, columns=None, **layers):
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.geojson")
    return read_inventory(make_request(folder, columns=columns))


def beside_a_feeder(role, **columns):
    return read_inventory(make_request(feeder(), **{role: points(POLES[:3], **columns)}))


def cells(column):
    return [None if pd.isna(cell) else cell for cell in column]


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("Primary_Roads", {}),
        ("Vias_Primarias", {}),
        ("Power_Line_Easements", {}),
        ("Water_Lines", {"PHASE": ["2"]}),
        ("Metro_Lines", {"LINE_ID": ["Red"]}),
    ],
)
def test_other_lines_borrow_our_words(tmp_path, name, columns):
    found = export(tmp_path, Primary=feeder(), **{name: lines(ELSEWHERE, **columns)})
    assert ground_km(found.lines) == km(0.7)


def test_a_place_name_is_no_street_light(tmp_path):
    found = export(tmp_path, Downtown_Primary=feeder(), Lighthouse_Primary=lines(ELSEWHERE))
    assert ground_km(found.lines) == km(1.7)


@pytest.mark.parametrize(
    ("columns", "mapping", "length_km"),
    [
        ({"TYPE": ["OH Primary", "Streetlight", "Span Guy"]}, None, 0.4),
        ({"TYPE": ["OH Primary", "Streetlight", "Span Guy"]}, {"lines.kind": ""}, 0.7),
        ({"TYPE": ["Overhead with neutral", "Tree wire", "Duct"]}, None, 0.7),
        ({"CROSSING_TYPE": ["Power line", "Road", "Railway"]}, None, 0.7),
        ({"STATUS": ["Existing", "Proposed Remove", "To be abandoned"]}, None, 0.7),
        ({"STATUS": ["In Service", "Future", "Inactive"]}, None, 0.5),
        ({"KV": [11000, 0, 415]}, None, 0.6),
        ({"VOLTAGE": ["11 000 V", "UNDER 100", "LV 3 phase"]}, None, 0.6),
    ],
)
def test_which_rows_are_primary(columns, mapping, length_km):
    found = read_inventory(make_request(feeder(**columns), columns=mapping))
    assert ground_km(found.lines) == km(length_km)


def test_a_status_that_is_not_understood_is_reported():
    found = read_inventory(make_request(feeder(STATUS=["Active", "Active", "P"])))
    assert any("1 row marked 'P' counted as standing" in text for text in found.assumptions)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("OH_UG_Primary", {"TYPE": ["Overhead", "Overhead", "Underground"]}),
        ("PrimaryOH", {"PLACEMENT": ["Overhead", "Overhead", "Underground"]}),
        ("Primary", {"OVER_UNDER": list("OOU")}),
    ],
)
def test_buried_rows(tmp_path, name, columns):
    found = read_inventory(make_request(save(tmp_path / "a", **{name: feeder(**columns)})))
    assert cells(found.lines["underground"]) == [False, False, True]


@pytest.mark.parametrize("name", ["DER", "Distributed_Generation", "Outages_2023"])
def test_generators_and_outages_are_no_load(tmp_path, name):
    rated = points(POLES[3:5], kva=[20, 80])
    found = export(tmp_path, lines=feeder(), transformers=rated, **{name: points(POLES[3:5], KW=9)})
    assert found.loads["kw"].sum() == pytest.approx(100 * 0.9 * 0.5)


def test_doubtful_layers_are_warned_of(tmp_path):
    found = export(
        tmp_path,
        lines=feeder(),
        Metro_Lines=lines(ELSEWHERE),
        transformers=points(POLES[3:5], kva=25),
        Interconnections=points(POLES[3:5], KW=500),
        Storm_Hardened_Poles=points(POLES),
    )
    named = {warning.partition(".")[0] for warning in found.warnings}
    assert named == {"Metro_Lines", "Interconnections", "Storm_Hardened_Poles"}


@pytest.mark.parametrize(
    ("columns", "opened"),
    [
        ({"NORMAL_POSITION": ["Closed", "N/A", "Open"]}, [False, None, True]),
        ({"POSITION": ["NC", "NA", "NO"]}, [False, None, True]),
        ({"estado_normal": ["NC", "NC", "NA"]}, [False, False, True]),
        ({"NORMALPOSI": [1, 2, 0], "NORMALPO_1": [1, 0, 1]}, [False, True, False]),
        ({"NORMALLY_CLOSED": list("YYN")}, [False, False, True]),
        ({"STATE": ["ON", "ON", "OFF"]}, [False, False, True]),
        ({"POSITION": ["Open"] * 3, "NORMAL": ["Closed", "Closed", "Open"]}, [False, False, True]),
    ],
)
def test_positions(columns, opened):
    assert cells(beside_a_feeder("switches", **columns).switches["normally_open"]) == opened


@pytest.mark.parametrize(
    ("columns", "name", "expected"),
    [
        ({"MATERIAL": "Wood", "SPECIES": ["C", "S", "SP"]}, "material", ["wood"] * 3),
        (
            {"MATERIAL": ["Wood w/ steel truss", "Steel reinforced concrete", "Non-wood"]},
            "material",
            ["wood", "concrete", None],
        ),
        (
            {"HEIGHT": ["40'-0\"", "34' 6\"", "25 ft 3 in"]},
            "length_m",
            pytest.approx([480 * 0.0254, 414 * 0.0254, 303 * 0.0254]),
        ),
        ({"INSTALLED": [19850302, 12051998, 20011999]}, "install_year", [1985, 1998, 1999]),
        ({"INSTALLED": ["1970-01-01", "1985-03-02", ""]}, "install_year", [None, 1985, None]),
        ({"INSTALLED": ["1970-01-01", "1985-01-01", ""]}, "install_year", [1970, 1985, None]),
    ],
)
def test_pole_cells(columns, name, expected):
    assert cells(beside_a_feeder("poles", **columns).poles[name]) == expected


@pytest.mark.parametrize(
    ("columns", "kva"),
    [
        ({"KVA": [25, 9999, 50]}, 75),
        ({"KVA": [0, 0, 25], "KVA_A": [25, 0, 25], "KVA_B": [25, 50, 0]}, 125),
    ],
)
def test_ratings(columns, kva):
    assert beside_a_feeder("loads", **columns).loads["kw"].sum() == pytest.approx(kva * 0.9 * 0.5)


@pytest.mark.parametrize(
    ("names", "form", "nowhere"),
    [
        ("Location", '"({1}, {0})"', ""),
        ("Georeference", "POINT ({0} {1})", ""),
        ("lon,lat", "{0},{1}", "TBD,#VALUE!"),
    ],
)
def test_positions_of_poles(tmp_path, names, form, nowhere):
    rows = [f"class,{names}", f"4,{form.format(*lon_lat(POLES[1]))}", f"4,{nowhere}"]
    (tmp_path / "poles.csv").write_text("\n".join(rows))
    (pole,) = export(tmp_path, lines=feeder()).poles.to_crs(UTM).geometry
    assert pole.distance(points(POLES[1:2]).geometry[0]) < 0.01


def test_the_latest_inspection_counts(tmp_path):
    rows = "pole_id,insp_date,remaining_strength\na,2023-05-01,60\na,2013-05-01,100\n"
    (tmp_path / "inspections.csv").write_text(rows)
    found = export(tmp_path, lines=feeder(), poles=points(POLES[:1], pole_id="a"))
    assert cells(found.poles["remaining_strength"]) == [0.6]


@pytest.mark.parametrize(
    ("text", "page"), [("дерево бетон", "cp1251"), ("ТП-1 ЖБ", "cp1251"), ("½ ±5 mm²", "cp1252")]
)
def test_a_few_words_tell_their_code_page(text, page):
    assert guess_code_page(text.encode(page)) == page


def test_fleet_lists_what_it_did_not_use(tmp_path, cli):
    (file := tmp_path / "poles.csv").write_text("class,age,crew\n4,30,north\n")
    summary = json.loads(cli("fleet", file, "--years", "2", "--json").out)
    assert [(entry["name"], entry["samples"]) for entry in summary["unused"]] == [
        ("crew", ["north"])
    ]


def test_codes_follow_a_subtype_of_any_name(tmp_path, monkeypatch):
    """GDAL cannot write subtypes, so they are put in the place of the catalogue's."""
    by_group = {"1": {"class": {"1": "4"}}, "2": {"class": {"1": "H1"}}}
    codes = Codes(subtype_column="grp", by_subtype=by_group)
    monkeypatch.setattr(layer_files, "stored_codes", lambda *_: codes)
    path = save(
        tmp_path / "a.gdb", lines=feeder(), poles=points(POLES[:2], GRP=[1.0, 2], CLASS=1.0)
    )
    assert cells(read_inventory(make_request(path)).poles["class"]) == ["4", "H1"]


def test_rows_of_another_kind_are_left_out(tmp_path):
    found = export(
        tmp_path,
        lines=feeder(),
        structures=points(POLES[:3], TYPE=["Wood Pole", "Manhole", "Street Light Pole"]),
        devices=points(POLES[:2], DEVICE_TYPE=["Fuse", "Capacitor Bank"]),
        transformers=points(POLES[:2], KVA=[20, 500], SUBTYPE=["Pad", "Step Down"]),
    )
    assert [len(found.poles), len(found.switches), len(found.loads)] == [1, 1, 1]
    assert sum(entry.kind == "rows" for entry in found.ledger) == 3


def test_an_account_number_is_no_count(tmp_path):
    found = export(tmp_path, lines=feeder(), meters=points(POLES[:3], CUST_NO=[1004, 1005, 1009]))
    assert found.loads["customers"].sum() == 3


@pytest.mark.parametrize(
    ("layer", "columns", "warned"),
    [
        ("transformers", {"KVA": [25, 50, 20_000]}, "over 5,000 kVA"),
        ("transformers", {"SIZE": [1, 2, 3]}, "under 5 kVA"),
        ("poles", {"YEAR": 2021, "POLE_DATE": [1961, 1977, 1990]}, "install_year=POLE_DATE"),
        ("poles", {"ALTURA": [110, 90, 120]}, "taller than 24 m"),
        ("poles", {"CANOPY_PCT": 40}, "canopy is read from the lines"),
        ("switches", {"STATUS": list("CCA")}, "A was read as open"),
    ],
)
def test_unlikely_readings_are_warned_of(tmp_path, layer, columns, warned):
    (warning,) = export(tmp_path, lines=feeder(), **{layer: points(POLES[:3], **columns)}).warnings
    assert warned in warning


def test_headings_tell_existing_poles_from_proposed(tmp_path):
    rows = ",,Proposed,,Existing,\nlon,lat,Height,Class,Height,Class\n97 27 36 W,35:13:48,45,2,40,4"
    (tmp_path / "poles.csv").write_text(rows)
    (pole,) = export(tmp_path, lines=feeder()).poles.to_dict("records")
    assert (pole["class"], pole["length_m"]) == ("4", pytest.approx(40 * 0.3048))
    assert pole["geometry"].coords[0] == pytest.approx((-97.46, 35.23))


@pytest.mark.parametrize("hung", ["XLPE ABC", "3x95 ABC-XLPE", "Spacer Cable", "XLPE tree wire"])
@pytest.mark.parametrize("kind", [{}, {"type": ["Cable", "Cable", "UG cable"]}])
def test_insulated_wire_on_poles_is_not_buried(hung, kind):
    layer = feeder(conductor=[hung, "1/0 AL XLPE", hung if kind else f"{hung} in duct"], **kind)
    found = read_inventory(make_request(layer)).lines
    assert found["underground"].tolist() == [False, True, True]


@pytest.mark.parametrize(
    "columns",
    [
        {"kva": ["3x25", "0.5 MVA", "2 x 37,5 + 25 kVA"]},
        {"rating": ["3×25 kVA", "0,5MVA", "100"]},
        {"Rating (MVA)": [0.075, 0.5, 0.1]},
        {"mva": ["75 kVA", "0.5", "2x0.05"]},
        {"kva": [75, None, 100], "sn_mva": [None, 0.5, None]},
    ],
)
def test_banks_and_mva_are_ratings(tmp_path, columns):
    loads = export(tmp_path, lines=feeder(), transformers=points(POLES[:3], **columns)).loads
    assert loads["kw"].tolist() == pytest.approx([kva * 0.9 * 0.5 for kva in (75, 500, 100)])


@pytest.mark.parametrize("last", [True, None])
def test_a_logical_position_is_read_and_the_guess_reported(tmp_path, last):
    switches = points(POLES[:3], POSITION=pd.array([False, True, last], dtype="boolean"))
    switches.to_file(tmp_path / "switches.shp")
    found = export(tmp_path, lines=feeder())
    assert found.switches["normally_open"].tolist()[:2] == [True, False]
    assert any("false was read as open and true as closed" in x for x in found.assumptions)
