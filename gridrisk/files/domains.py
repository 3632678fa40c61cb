"""Coded values: the labels that a geodatabase, GeoPackage or Esri JSON file gives its codes."""

import functools
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio

from gridrisk.files.tables import cell_text

Labels = dict[str, str]  # by code, spelt as `cell_text` does


@dataclass(frozen=True, kw_only=True)
class Codes:
    """One layer's domains, by column in lower case. A subtype may have its own for a column."""

    domains: dict[str, Labels] = field(default_factory=dict)
    subtype_column: str = ""
    by_subtype: dict[str, dict[str, Labels]] = field(default_factory=dict)


def stored_codes(file: Path, layer: str) -> Codes:
    """Return the domains and subtypes of a layer, if its format has any."""
    if file.suffix.lower() == ".gpkg":
        return _geopackage_codes(file, layer)
    if file.suffix.lower() == ".gdb":
        changed = max(part.stat().st_mtime_ns for part in (file, *file.glob("a00000004.*")))
        return _geodatabase_codes(file, changed).get(layer.lower(), Codes())
    return Codes()


def _geopackage_codes(file: Path, layer: str) -> Codes:
    query = (
        "SELECT c.column_name, k.value, k.description FROM gpkg_data_columns c "
        "JOIN gpkg_data_column_constraints k USING (constraint_name) "
        "WHERE k.constraint_type = 'enum' AND lower(c.table_name) = lower(?)"
    )
    domains: dict[str, Labels] = {}
    # SQLite refuses a host in a URI, which a share or a mapped drive has, but takes it in the path.
    uri = re.sub("^file://(?!/)", "file:////", file.as_uri())
    try:  # immutable, so that nothing is written beside the user's file
        with closing(sqlite3.connect(f"{uri}?immutable=1", uri=True)) as database:
            for column, code, label in database.execute(query, (layer,)):
                domains.setdefault(column.lower(), {})[_code(code)] = cell_text(label or code)
    except sqlite3.Error:  # the two tables are an optional extension
        return Codes()
    return Codes(domains=domains)


@functools.lru_cache(maxsize=2)
def _geodatabase_codes(file: Path, _changed_ns: int) -> dict[str, Codes]:
    """Read the XML in the catalogue, since GDAL passes on neither text codes nor subtypes."""
    from defusedxml import ElementTree

    try:
        items = pyogrio.read_dataframe(
            file, layer="GDB_Items", read_geometry=False, LIST_ALL_TABLES="YES"
        )
    except pyogrio.errors.DataLayerError:  # ArcGIS 9 has no such table
        return {}
    roots = []
    for text in items["Definition"].dropna():
        try:
            roots.append(ElementTree.fromstring(text.strip()))
        except (ElementTree.ParseError, ValueError):
            continue
    labels = {
        root.findtext("DomainName"): _pairs(root.findall("CodedValues/CodedValue"), "Code", "Name")
        for root in roots
        if root.find("CodedValues") is not None
    }

    def domains(fields: list[Any], name: str) -> dict[str, Labels]:
        named = ((each.findtext(name, ""), each.findtext("DomainName", "")) for each in fields)
        return {column.lower(): labels[domain] for column, domain in named if labels.get(domain)}

    found = {}
    for root in roots:
        if root.find("GPFieldInfoExs") is None:
            continue
        own = domains(root.findall("GPFieldInfoExs/GPFieldInfoEx"), "Name")
        column = root.findtext("SubtypeFieldName", "").lower()
        subtypes = root.findall("Subtypes/Subtype") if column else []
        if subtypes:
            own[column] = _pairs(subtypes, "SubtypeCode", "SubtypeName")
        by_subtype = {
            _code(each.findtext("SubtypeCode")): domains(
                each.findall("FieldInfos/SubtypeFieldInfo"), "FieldName"
            )
            for each in subtypes
        }
        codes = Codes(domains=own, subtype_column=column, by_subtype=by_subtype)
        found[root.findtext("Name", "").lower()] = codes
    return found


def _pairs(elements: list[Any], code: str, label: str) -> Labels:
    return {
        _code(e.findtext(code)): cell_text(e.findtext(label) or e.findtext(code)) for e in elements
    }


def _code(value: object) -> str:
    return re.sub(r"^(-?\d+)\.0*$", r"\1", cell_text(value))


def json_codes(document: dict[str, Any]) -> Codes:
    """Return the domains that an Esri JSON file lists with its fields."""
    try:
        return Codes(
            domains={
                each["name"].lower(): {_code(v["code"]): cell_text(v["name"]) for v in values}
                for each in document.get("fields") or ()
                if (values := (each.get("domain") or {}).get("codedValues"))
            }
        )
    except (AttributeError, KeyError, TypeError):
        return Codes()


def with_labels(frame: pd.DataFrame, codes: Codes) -> pd.DataFrame:
    """Put labels in place of codes.

    A number that its domain does not list becomes blank, lest code 9 pass for class 9.
    `attrs["unlisted"]` has those, as `{column: [(code, rows, first row)]}`.
    """
    names = {str(column).lower(): column for column in frame}
    groups: list[tuple[Any, dict[str, Labels]]] = [(slice(None), {})]
    if codes.subtype_column in names:
        kind, kinds = pd.factorize(frame[names[codes.subtype_column]], use_na_sentinel=False)
        groups = [(kind == i, codes.by_subtype.get(_code(k), {})) for i, k in enumerate(kinds)]
    labelled, unlisted = {}, {}
    for key, column in names.items():
        if key not in codes.domains and not any(key in own for _, own in groups):
            continue
        cells, lost = np.full(len(frame), None, dtype=object), []
        for rows, own in groups:
            cells[rows], outside = _labelled(
                frame[column][rows], own.get(key) or codes.domains.get(key, {})
            )
            lost += outside
        labelled[column] = pd.array(cells, dtype=pd.StringDtype("pyarrow"))
        if lost:
            unlisted[column] = lost
    if labelled:
        frame = frame.assign(**labelled)
        frame.attrs |= {"labelled": tuple(labelled), "unlisted": unlisted}
    return frame


def _labelled(cells: pd.Series, labels: Labels) -> tuple[np.ndarray, list[tuple[str, int, Any]]]:
    index, distinct = pd.factorize(cells)
    # Where 40 is labelled "40 ft", codes are measurements, and an unlisted 42 means itself.
    leading = {
        code: re.match(r"(?:[A-Za-z]+ )?(-?[\d.]+)", label) for code, label in labels.items()
    }
    literal = sum(found is not None and _code(found[1]) == code for code, found in leading.items())
    spelt: list[str | None] = []
    outside: list[tuple[str, int, Any]] = []
    for i, code in enumerate(map(_code, distinct)):
        opaque = 2 * literal < len(labels) and re.fullmatch(r"-?[\d.]+", code)
        spelt.append(labels.get(code, None if opaque else code))
        if spelt[-1] is None and len(outside) < 100:
            outside.append((code, int((index == i).sum()), cells.index[np.argmax(index == i)]))
    return np.array([*spelt, None], dtype=object)[index], outside
