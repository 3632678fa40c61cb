"""Encodings, workbooks and coded values. Expected values are those written to each file."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from openpyxl.styles import PatternFill

from gridrisk.common.errors import InputError
from gridrisk.files import domains
from gridrisk.files.layers import list_layers, read_layer
from gridrisk.files.tables import read_table
from gridrisk.files.units_row import without_units_row
from tests.network.read.exports import POLES, points

NAMES = {
    "cp1252": "Hormigón São João",
    "cp1250": "Łódź słup żelbetowy",
    "cp1251": "Подстанция Северная",
    "cp866": "Подстанция Северная",
    "cp1253": "Αθήνα ξύλινος στύλος",
    "cp1256": "محطة القاهرة عمود",
    "cp932": "新宿変電所",
    "gbk": "北京 变电站 水泥杆",
    "big5": "台北 變電所 電線桿",
    "cp949": "서울 변전소 전주",
}


@pytest.mark.parametrize("encoding", NAMES)
def test_names_survive_in_a_table_that_is_mostly_digits(tmp_path, encoding):
    text = "id,name\n" + "1,2\n" * 500 + f"3,{NAMES[encoding]}\n"
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_table(tmp_path / "a.csv")["name"].iloc[-1] == NAMES[encoding]


@pytest.mark.parametrize(
    ("encoding", "cpg"),
    [
        *(("cp1251", cpg) for cpg in ("1251", "ANSI 1251", "Windows-1251\r\n", None, "UTF-8")),
        *(("utf-8", cpg) for cpg in ("65001", "utf8", "\ufeffUTF-8", "1252", "System")),
        ("cp866", "OEM 866"),
        ("iso-8859-5", "88595"),
        ("iso-8859-5", "28595"),
        ("cp932", "SJIS"),
        ("gbk", "936"),
        ("cp1252", "88591"),
    ],
)
def test_every_form_of_cpg(tmp_path, encoding, cpg):
    name = NAMES.get(encoding, NAMES["cp1251"])
    points(POLES[:1], name=[name]).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink(missing_ok=True)
    if cpg:
        (tmp_path / "a.cpg").write_bytes(cpg.encode())
    assert list(read_layer(tmp_path / "a.shp")["name"]) == [name]


def test_cells_at_the_far_corner_of_a_sheet_cost_nothing(tmp_path):
    book, notes = openpyxl.Workbook(), []
    for row in (["id", "kw"], ["a", 1], ["b", 2]):
        book.active.append(row)
    book.active["XFD1"].fill = PatternFill("solid", fgColor="FFFF00")
    book.active["XFD1048576"] = "stray"
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", notes=notes)
    assert table.to_dict("list") == {"id": ["a", "b"], "kw": ["1", "2"]}
    assert "XFD1048576" in notes[0]


def test_text_under_the_name_xls_is_read_and_a_broken_workbook_is_refused(tmp_path):
    (tmp_path / "a.xls").write_text("id\tkw\na\t1\n")
    assert list(read_table(tmp_path / "a.xls")["kw"]) == ["1"]
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match="not a readable workbook"):
        read_table(tmp_path / "a.xls")


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".parquet"])
def test_long_ids_beside_a_blank_stay_whole(tmp_path, suffix):
    layer, path = (
        points(POLES[:2], tag=pd.array([2**53 + 1, None], "Int64")),
        tmp_path / f"a{suffix}",
    )
    layer.to_parquet(path) if suffix == ".parquet" else layer.to_file(path)
    assert str(read_layer(path)["tag"].iloc[0]) == "9007199254740993"


def test_a_row_of_units_may_not_contradict_the_header():
    table = pd.DataFrame({"median": ["mph", "90"], "grade": ["", "C"]})
    assert list(without_units_row(table, "t")) == ["median (mph)", "grade"]
    assert len(without_units_row(pd.DataFrame({"grade": ["C", "F"]}), "t")) == 2
    with pytest.raises(InputError, match="one unit and this row another"):
        without_units_row(table.rename(columns={"median": "median_ms"}), "t")


def domain(name, pairs):
    values = "".join(f"<CodedValue><Name>{v}</Name><Code>{k}</Code></CodedValue>" for k, v in pairs)
    return f"<D><DomainName>{name}</DomainName><CodedValues>{values}</CodedValues></D>"


def test_subtypes_have_their_own_domains(tmp_path, monkeypatch):
    """GDAL cannot write subtypes, so the catalogue is typed here, as Esri's schema has it."""
    subtypes = "".join(
        f"<Subtype><SubtypeName>{name}</SubtypeName><SubtypeCode>{code}</SubtypeCode><FieldInfos>"
        f"<SubtypeFieldInfo><FieldName>Size</FieldName><DomainName>{name}</DomainName>"
        "</SubtypeFieldInfo></FieldInfos></Subtype>"
        for code, name in ((1, "Wood"), (2, "Steel"))
    )
    definitions = [
        domain("Wood", [(1, "40-4")]),
        domain("Steel", [(1, "60-H1")]),
        domain("Feet", [(35, "35 ft"), (40, "40 ft")]),
        domain("Use", [("D", "Distribution")]),
        "<F><Name>Pole</Name><GPFieldInfoExs>"
        "<GPFieldInfoEx><Name>HT</Name><DomainName>Feet</DomainName></GPFieldInfoEx>"
        "<GPFieldInfoEx><Name>USE</Name><DomainName>Use</DomainName></GPFieldInfoEx>"
        "</GPFieldInfoExs><SubtypeFieldName>KIND</SubtypeFieldName>"
        f"<Subtypes>{subtypes}</Subtypes></F>",
    ]
    catalogue = pd.DataFrame({"Definition": definitions})
    monkeypatch.setattr(domains.pyogrio, "read_dataframe", lambda *_, **__: catalogue)
    (tmp_path / "a.gdb").mkdir()
    stored = {"KIND": [1, 2, 2], "SIZE": [1, 1, 4], "HT": [35, 42, 40], "USE": ["D", "Guy", "D"]}
    frame = domains.with_labels(
        pd.DataFrame(stored), domains.stored_codes(tmp_path / "a.gdb", "Pole")
    )
    assert frame.fillna("").to_dict("list") == {
        "KIND": ["Wood", "Steel", "Steel"],
        "SIZE": ["40-4", "60-H1", ""],
        "HT": ["35 ft", "42", "40 ft"],
        "USE": ["Distribution", "Guy", "Distribution"],
    }
    assert frame.attrs["unlisted"] == {"SIZE": [("4", 1, 2)]}


def test_esri_json_lists_its_domains(tmp_path):
    codes = {"codedValues": [{"code": 1, "name": "Steel"}]}
    document = {
        "geometryType": "esriGeometryPoint",
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": "MAT", "type": "esriFieldTypeInteger", "domain": codes}],
        "features": [{"attributes": {"MAT": 1}, "geometry": {"x": -95, "y": 36}}],
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    (layer,) = list_layers(tmp_path / "a.json")
    assert (layer.read()["MAT"][1], layer.read(labels=True)["MAT"][1]) == (1, "Steel")


def test_a_short_name_keeps_the_unit_of_a_speed():
    table = pd.DataFrame({"lat": ["deg", "26.5"], "GST": ["m/s", "31"]})
    assert list(without_units_row(table, "t")) == ["lat", "GST (ms)"]


def shapefile(folder, change, **columns):
    """Two poles, whose .dbf is then changed."""
    points(POLES[:2], **columns).to_file(path := folder / "poles.shp")
    dbf = path.with_suffix(".dbf")
    dbf.write_bytes(change(dbf.read_bytes()))
    return path


def test_a_shapefile_with_a_name_twice_is_refused_by_that_name(tmp_path):
    path = shapefile(tmp_path, lambda dbf: dbf.replace(b"tah", b"tag"), tag=[1, 2], tah=[3, 4])
    with pytest.raises(InputError, match=r"poles\.shp has two columns named 'tag'.*Rename one"):
        read_layer(path)


def test_a_shapefile_whose_table_is_cut_short_is_not_read_in_part(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        read_layer(shapefile(tmp_path, lambda dbf: dbf[:-40], tag=["a", "b"]))


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
@pytest.mark.parametrize(
    ("kind", "stored", "read"),
    [
        ("M", "M (0 0 7, 1 1 8)", "(0 0, 1 1)"),
        ("ZM", "ZM (0 0 3 7, 1 1 4 8)", "Z (0 0 3, 1 1 4)"),
    ],
)
@pytest.mark.filterwarnings("ignore:Measured")
def test_distances_along_a_route_are_not_coordinates(tmp_path, suffix, kind, stored, read):
    line = shapely.to_wkb([shapely.from_wkt(f"LINESTRING {stored}")], flavor="iso")
    path, options = tmp_path / f"lines{suffix}", {"SHPT": f"ARC{kind}"} if suffix == ".shp" else {}
    about = {"geometry_type": "Unknown", "crs": "EPSG:4326", "layer_options": options}
    pyogrio.raw.write(str(path), line, [np.array([1])], ["tag"], **about)
    assert read_layer(path).geometry.iloc[0].wkt == f"LINESTRING {read}"
