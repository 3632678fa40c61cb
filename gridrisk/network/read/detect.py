"""Decide which of an export's layers make up the primary network."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gridrisk.common.errors import InputError
from gridrisk.files.coordinates import with_geometry
from gridrisk.files.layers import PEEK_ROWS, Layer
from gridrisk.files.ledger import samples
from gridrisk.files.opening import Doubt
from gridrisk.files.tables import find_column
from gridrisk.network.log import Log, listed
from gridrisk.network.read.accounts import leave_replaced
from gridrisk.network.read.columns import roles
from gridrisk.network.read.columns.fields import Fields, is_telling, with_popup_columns
from gridrisk.network.read.columns.recognition import could_matter, is_unit_column
from gridrisk.network.read.columns.spellings import COORDINATES, Columns, wanted
from gridrisk.network.read.columns.values import has, says_open, says_underground, words
from gridrisk.network.read.formats import osm
from gridrisk.network.read.parts import FLAG_OF, Part
from gridrisk.network.read.traced import traced

# By shapely's type id plus one, so that null comes first.
_SHAPES = np.array(["", "point", "line", "line", "area", "point", "line", "area", "mixed"])
_KIND_COLUMNS = ("role", "kind", "feature_type", "asset_type", "layer", "power", "type", "tipo")
_ELECTRICAL_COLUMNS = ("phase", "phases", "voltage", "feeder", "conductors", "kva", "kw", "fase")
_LARGEST_DISTRIBUTION_KVA = 1000
_EARLIER = "as results of an earlier run"
_FOREIGN = "as no part of a power network"


def short_label(layer: Layer, root: Path | None = None) -> str:
    """Name a layer by its place under `root`, so that reports do not depend on the folder."""
    label = layer.label.replace("\\", "/")
    above = str(root).replace("\\", "/").rstrip("/") if root is not None else ""
    if root is not None and label.startswith(f"{above}/"):
        return label.removeprefix(f"{above}/")
    file, colon, inner = label.rpartition(f":{layer.inner}") if layer.inner else ("", "", label)
    return Path(file).name + colon if colon else Path(inner).name


def load(layer: Layer, columns: Columns, log: Log) -> pd.DataFrame:
    """Read the columns of a layer that could matter."""
    log.files.add(layer.file.resolve())

    skipped: dict[str, tuple[str, ...]] = {}

    def choose(names: list[str]) -> list[str]:
        known = wanted(names, columns)
        if len(known) == len(names):
            return known
        sample = layer.peek
        if osm.is_tagged(sample):
            return names
        ids = not roles.has_columns(names, "poles", columns, "pole_id")
        for name in (name for name in names if name not in known and name in sample):
            cells = sample[name]
            told = any(is_telling(cells, tell) for tell in (says_underground, says_open))
            if told or could_matter(name, cells, ids=ids):
                known.append(name)
            else:
                skipped[name] = samples(cells)
        if any(is_unit_column(samples(sample[name])) for name in known if name in sample):
            return names  # one of the others has that unit
        return [name for name in names if name in known]

    notes: list[str] = []
    frame = layer.read(notes=notes, choose=choose, labels=True)
    for note in notes:
        (log.warnings if isinstance(note, Doubt) else log.assumptions).append(str(note))
    for column, codes in frame.attrs.pop("unlisted", {}).items():
        log.unlisted[layer.label, column] = codes
    frame = prepared(frame, layer.label, columns, log)
    for name, shown in skipped.items():
        note = "" if shown or len(frame) <= PEEK_ROWS else "its first rows are blank"
        log.ledger.offer(layer.label, "column", name, samples=shown, note=note)
    return frame


def prepared(frame: pd.DataFrame, label: str, columns: Columns, log: Log) -> pd.DataFrame:
    """Apply a user's coordinate columns, and unpack attributes held as HTML."""
    if any(frame.index.names) or not frame.index.is_unique:  # a user's own frame
        frame = frame.reset_index(drop=not all(n and n not in frame for n in frame.index.names))
    for role, mapping in columns.items():
        named = {name: find_column(frame, mapping[name]) for name in COORDINATES if name in mapping}
        if named and all(named.values()):
            rest = pd.DataFrame({n: frame[c] for n, c in named.items()})
            rest.attrs = dict(frame.attrs)
            placed = with_geometry(rest, label, log.assumptions)
            if isinstance(placed, gpd.GeoDataFrame):
                table = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
                frame = gpd.GeoDataFrame(table, geometry=placed.geometry)
                frame.attrs = placed.attrs | {"coordinates": tuple(named.values())}
                log.columns.setdefault(role, {}).update({n: str(c) for n, c in named.items()})
    frame = with_popup_columns(with_geometry(frame, label, log.assumptions))
    log.ledger.offer(label, "layer")
    log.ledger.offer_columns(label, frame)
    return frame


def by_shape(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a layer into points, lines and areas. Rows with no geometry go with the most."""
    if not isinstance(frame, gpd.GeoDataFrame):
        return {"table": frame}
    kinds = shapely.get_type_id(np.asarray(frame.geometry.array)) + 1
    if (kinds == 8).any():
        frame = frame.explode(index_parts=False) if frame.geometry.notna().all() else frame
        kinds = shapely.get_type_id(np.asarray(frame.geometry.array)) + 1
    counts = np.bincount(kinds, minlength=len(_SHAPES))
    totals = {s: counts[s == _SHAPES].sum() for s in ("line", "point", "area")}
    present = sorted((s for s in totals if totals[s]), key=lambda s: -totals[s])
    if not present:
        return {"table": pd.DataFrame(frame.drop(columns="geometry"))}
    if len(present) == 1:
        return {present[0]: frame}
    shapes = np.where(np.isin(kinds, (0, 8)), present[0], _SHAPES[kinds])
    return {shape: frame[shapes == shape].dropna(axis=1, how="all") for shape in present}


def detect(layers: list[Layer], columns: Columns, log: Log, given: Collection[str]) -> list[Part]:
    """Give each layer a role. Roles in `given` are the user's to fill, so need no choice."""
    parts: list[Part] = []
    empty_lines = []
    results = _results(layers)
    prefix = _shared_prefix([layer.name for layer in layers])
    for layer in layers:
        if layer.file.suffix.lower() == ".txt" and not _named_role(layer.name):
            continue
        if layer in results:
            log.leave_out(layer.label, _EARLIER)
            continue
        if len(layers) > 1 and _is_foreign(layer, prefix):
            log.leave_out(layer.label, _FOREIGN)
            if roles.could_be_ours(layer.name[prefix:]):
                log.warnings.append(
                    f"{layer.label} was left out for its name. If it is part of the network, name "
                    "it and the others of its kind with --lines, --poles or the like."
                )
            continue
        flag = FLAG_OF.get(roles.point_role(layer.name) or "", "")
        if len(layers) > 1 and flag in {"poles", "switches"} & {*given}:
            leave_replaced(layer.label, flag, log)
            continue
        try:
            frame = load(layer, columns, log)
        except InputError as error:
            role = _named_role(layer.name)
            needed = role in FLAG_OF and FLAG_OF[role] not in given
            if len(layers) == 1 or (needed and "no rows" not in str(error)):
                raise
            log.leave_out(f"{layer.label} ({error})" if role else layer.label, "as unreadable")
            empty_lines += [layer.label] * (role == "lines")
            continue
        if not len(frame):
            log.leave_out(layer.label, "as empty")
            empty_lines += [layer.label] * (len(layers) == 1 or _named_role(layer.name) == "lines")
        elif len(layers) > 1 and {"inferred", "line_id", "lon"} <= {*frame} and not layer.inner:
            log.leave_out(layer.label, _EARLIER)
        elif not columns and osm.is_tagged(frame):
            parts += osm.layer_parts(frame, layer.label, log)
        else:
            parts += classify(frame, layer.name, layer.label, columns, log, spec=layer.spec)
    parts = choose(parts, columns, log, given)
    if empty_lines and "lines" not in given and not any(p.role == "lines" for p in parts):
        raise InputError(f"{empty_lines[0]} is empty: it has no features.")
    return parts


def _shared_prefix(names: list[str]) -> int:
    """Return how many characters, in whole words, start every name."""
    cuts = [found.end() for found in re.finditer(r"[\W_]", names[0])]
    return max((n for n in cuts if all(name[:n] == names[0][:n] for name in names)), default=0)


def _is_foreign(layer: Layer, prefix: int) -> bool:
    """Judge a name without the prefix that all layers share; electrical columns overrule it."""
    name = layer.name[prefix:]
    if not roles.is_foreign(name) or roles.is_never_network(name):
        return roles.is_foreign(name)
    try:
        names = roles.telling_names(layer.peek)
        return not find_column(names, *_ELECTRICAL_COLUMNS)
    except InputError:
        return True


def _named_role(name: str) -> str | None:
    return roles.point_role(name) or roles.line_role(name)


def _results(layers: list[Layer]) -> list[Layer]:
    """Find gridrisk's own output. Named on its own, its spans and poles are a network."""
    files = {layer.file for layer in layers if layer.name == "spans"}
    files &= {layer.file for layer in layers if layer.name == "lines"}
    files = {file for file in files if file.name.startswith("results")}
    if len({layer.file for layer in layers}) == 1:
        return [layer for layer in layers if files and layer.name not in ("spans", "poles")]
    beside = {
        file.with_name(name)
        for file in files
        for name in ("summary.json", "poles.csv", "lines.csv", "critical_loads.csv")
        if file.with_name("summary.json").exists()
    }
    return [layer for layer in layers if layer.file in files | beside]


def classify(
    frame: pd.DataFrame, name: str, label: str, columns: Columns, log: Log, *, spec: str = ""
) -> Iterator[Part]:
    """Yield a layer's parts. The role is "line?" or "point?" where nothing tells it."""
    shapes = by_shape(frame)
    for shape, rows in shapes.items():
        whole = len(shapes) == 1
        names = [column for column in rows if isinstance(column, str)]
        part = Part(role="table", frame=rows, label=label, name=name, spec=spec if whole else "")
        if shape == "table":
            yield part
            continue
        if shape == "line":
            role = roles.line_role(name)
            if role in ("switches", "transformers") and not whole:
                role = None
            yield replace(part, role=role or "line?", label=label if whole else f"{label} (lines)")
            continue
        role = roles.point_role(name)
        kinds = _kinds(rows, label, columns, log) if role in (None, "nodes") or not whole else None
        if kinds is not None and role != "nodes":
            for kind, group in rows.groupby(kinds, sort=True):
                own = _point_role(str(kind), names, columns, shape) if kind else None
                title = f"{label} ({kind or 'other points'})"
                if (kind and roles.is_foreign(str(kind))) or (not own and shape != "point"):
                    log.leave_out(title, _FOREIGN)
                else:
                    yield Part(role=own or "point?", frame=group, label=title, name=str(kind))
            continue
        role = _point_role(name, names, columns, shape)
        title = label if whole else f"{label} ({shape}s)"
        if role is None and shape == "area":
            log.leave_out(title, _FOREIGN)
        else:
            yield replace(part, role=role or "point?", label=title)


def _point_role(name: str, names: list[str], columns: Columns, shape: str) -> str | None:
    role = roles.point_role(name, roles.role_of_columns(names, columns))
    if shape == "area":
        return role if role in ("sources", "loads", "transformers") else None
    if role == "nodes" and roles.role_of_columns(names, columns) == "poles":
        return "poles"
    return role or roles.role_of_columns(names, columns)


def _kinds(frame: pd.DataFrame, label: str, columns: Columns, log: Log) -> np.ndarray | None:
    """Find a column that says what each point is, and return its words with no serial numbers."""
    fields = Fields(frame, "nodes", label, columns, log)
    named = (find_column(frame, name) for name in (*_KIND_COLUMNS, "folder_path", "name"))
    for column in dict.fromkeys((*filter(None, named), *fields.descriptions())):
        text = frame[column].astype("string[pyarrow]").fillna("")
        codes, cells = pd.factorize(text.str.replace(r"[\d\s#_-]+", " ", regex=True).str.strip())
        if len(cells) > 5000:
            continue
        known = [bool(roles.point_role(cell)) or roles.is_foreign(cell) for cell in cells]
        kinds = np.where(known, cells.to_numpy(dtype=object), "")[codes]
        if any(map(roles.point_role, cells)) and (
            column.lower() != "name" or np.mean(kinds != "") > 0.5
        ):
            fields.used["the kind of each row"] = column
            fields.claim()
            return kinds
    return None


def choose(parts: list[Part], columns: Columns, log: Log, given: Collection[str]) -> list[Part]:
    """Settle the doubtful parts, and drop those that are not of the primary network."""
    kept = []
    primary_sources = any(
        p.role == "sources" and (roles.level(p.name) == "primary" or has("zone", words(p.name)))
        for p in parts
    )
    levels = {roles.level(part.name) for part in parts if part.role in ("lines", "secondary")}
    # Where the voltages are called HV and LV, as in Britain and Australia, HV is the primary.
    above = ("transmission", "high")[: 1 if "low" in levels and "primary" not in levels else 2]
    for part in parts:
        if part.role == "sources" and primary_sources and "distribu" in words(part.name):
            part = replace(part, role="transformers")
        elif part.role == "sources" and "sources" not in given and _is_small(part, columns):
            log.assumptions.append(
                f"{part.label} was taken as distribution transformers, since its ratings are "
                "small. If it feeds the lines, name it with --sources."
            )
            part = replace(part, role="transformers")
        if part.role in ("poles", "switches", "nodes") and roles.level(part.name) == "low":
            log.leave_out(part.label, "as low voltage")
        elif part.role == "transformers" and "line" in by_shape(part.frame):
            kept.append(replace(part, role="links"))
        else:
            kept.append(part)
    for role in FLAG_OF:
        if role == "sources":
            transformer = [p for p in kept if p.role == role and "transf" in words(p.name)]
            kept = _unless_alone(kept, role, transformer, "as parts of a substation", log)
        same = [p for p in kept if p.role == role]
        versions = [p for p in same if has(roles.VERSION, words(p.name))]
        reason = f"as other versions, by their names (choose with --{FLAG_OF[role]})"
        kept = _unless_alone(kept, role, versions, reason, log)
        for level in above if role in ("lines", "poles", "switches") else ():
            high = [p for p in kept if p.role == role and roles.level(p.name) == level]
            reason = f"as high voltage (if they are primary, add them with --{role})"
            kept = _unless_alone(kept, role, high, reason, log)
            if level == "high" and role == "lines" and role not in given:
                log.warnings += [
                    f"{part.label} was left out as transmission, though HV can mean primary. If "
                    "it does here, name it and the other primary layers with --lines."
                    for part in high
                    if part not in kept
                ]
    loads = [p for p in kept if FLAG_OF.get(p.role) == "loads" and "loads" not in given]
    if any(roles.point_role(part.name) for part in loads):
        log.warnings += [
            f"{part.label} was added to the loads for its columns alone. If it holds something "
            "else, such as generators, name the true loads with --loads."
            for part in loads
            if not (roles.point_role(part.name) or part.standard)
        ]
    return kept if "lines" in given else _settle_lines(kept, columns, log)


def _is_small(part: Part, columns: Columns) -> bool:
    """Return whether a layer of substations is rated as distribution transformers are."""
    if len(part.frame) < 2 or roles.level(part.name) or has("zone|sources?", words(part.name)):
        return False
    fields = Fields(part.frame, "loads", part.label, columns, Log())
    kva = fields.rating("kva", np.inf, "")
    if kva is None or "kva" not in fields.used["kva"].lower() or not (kva > 0).any():
        return False
    return bool(np.median(kva[kva > 0]) <= _LARGEST_DISTRIBUTION_KVA)


def _unless_alone(
    parts: list[Part], role: str, doubtful: list[Part], reason: str, log: Log
) -> list[Part]:
    if len(doubtful) == sum(part.role == role for part in parts):
        return parts
    for part in doubtful:
        log.leave_out(part.label, reason)
    return [part for part in parts if part not in doubtful]


def _settle_lines(parts: list[Part], columns: Columns, log: Log) -> list[Part]:
    def names(part: Part) -> list[str]:
        return [column for column in part.frame if isinstance(column, str)]

    def joins(part: Part) -> bool:
        ends = (("from_node", "from_support"), ("to_node", "to_support"))
        return all(roles.has_columns(names(part), "lines", columns, *end) for end in ends)

    named = [p for p in parts if p.role == "lines"]
    unknown = [p for p in parts if p.role == "line?"]
    chosen = [p for p in unknown if roles.has_columns(names(p), "lines", columns)]
    if not named and not chosen:
        if len(unknown) > 1:
            flags = " or ".join(f"--lines {part.spec or part.label}" for part in unknown[:4])
            raise InputError(
                f"The primary lines could be any of {listed(p.label for p in unknown)}: neither "
                f"their names nor their columns tell. Choose with {flags} (or give several)"
            )
        tables = [p for p in parts if p.role == "table" and joins(p)]
        chosen = unknown or [p for p in tables if roles.line_role(p.name) in ("lines", None)]
    if not named and not chosen and (chosen := [p for p in parts if p.role == "secondary"]):
        log.warnings.append("No primary lines were found, so the low-voltage lines were analysed.")
    if not named and not chosen:
        return traced(parts, columns, log)
    for part in unknown:
        if part not in chosen:
            log.ledger.offer(part.label, "layer", note="nothing shows its lines to be primary")
            log.warnings.append(
                f"{part.label} was left out, though it could be more primary lines: nothing in its "
                f"name or columns says so. If it is, name it and {(named or chosen)[0].label} with "
                "--lines."
            )
    return [
        replace(part, role="lines") if part in chosen else part
        for part in parts
        if part in chosen or part not in unknown
    ]
