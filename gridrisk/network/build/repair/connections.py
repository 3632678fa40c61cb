"""From strands to a mesh: what joins what by node id or by an exact touch."""

from typing import NamedTuple

import numpy as np

from gridrisk.common.errors import InputError
from gridrisk.common.vocabulary import Bools, Floats, Ints
from gridrisk.network.arrays import Points, among, components, distinct, lookup, marked, run_starts
from gridrisk.network.attributes import encode, find, flags, numbers, texts
from gridrisk.network.build.geometry.assets import Assets
from gridrisk.network.build.geometry.nearby import clusters
from gridrisk.network.build.geometry.overlaps import share_vertices
from gridrisk.network.build.geometry.strands import Strands
from gridrisk.network.build.repair.duplicates import merge_duplicates
from gridrisk.network.build.repair.mesh import Mesh, Traits
from gridrisk.network.log import Log, counted, distance
from gridrisk.network.tolerances import MAX_SEGMENT_M, NODE_ID_REACH_M, SNAP_M

# A break or two between touching rows is what the ids mean to say. More is a fault in the ids,
# and more than one in a hundred rows makes them worthless.
_DELIBERATE_BREAKS = 2
_WORTHLESS_BREAK_SHARE = 0.01


class Connections(NamedTuple):
    """A mesh, and what the later repairs must know of it."""

    mesh: Mesh
    duplicate_m: float
    ids_have_gaps: bool  # so touching ends may be joined in spite of their ids
    far_namesakes: tuple[Ints, Ints]  # nodes that share an id but lie far apart
    copies: tuple[Ints, Ints]  # the strand of each merged segment, and the edge that stands for it


def wire_up(
    strands: Strands, switches: Assets, sources: Assets, snap_m: float, log: Log
) -> Connections:
    """Make the mesh, with duplicates merged."""
    plane, table = strands.plane, strands.table
    keys, site, position = _sites(strands)
    place = plane.places(position)
    knot = clusters(place, snap_m + 0.001)
    strands, site = share_vertices(strands, site, knot, place, snap_m)
    ends = strands.ends
    circuit = encode(texts(table, "circuit"))[0]
    ids, ids_have_gaps = _usable_ids(strands, knot[site[ends]], circuit, switches, sources, log)
    traits = Traits(
        underground=flags(table, "underground"),
        normally_open=flags(table, "normally_open"),
        conductor_m=numbers(table, "conductor_m"),
        exposure=numbers(table, "exposure", 1.0),
        label=encode(texts(table, "line_id"))[0],
        circuit=circuit,
        named=ids.min(axis=1) >= 0,
    )

    start = np.flatnonzero(np.diff(strands.strand) == 0)
    strand, site_a, site_b = strands.strand[start], site[start], site[start + 1]
    length_m = _lengths_m(strands, start, position[site_a], position[site_b])
    merged = merge_duplicates(table, traits, ids, strand, site_a, site_b, knot, length_m)
    copies = np.flatnonzero(merged.keeper != np.arange(len(start)))
    duplicate_m = float(length_m[copies].sum())
    if len(copies):
        log.repairs.append(
            f"Merged {counted(len(distinct(strands.row[strand[copies]])), 'line row')} "
            f"({distance(duplicate_m)}) drawn over other rows: duplicates, or one row for each "
            "phase or conductor."
        )
        log.mark("duplicate", "Drawn twice.", position[site_a[copies]], position[site_b[copies]])

    node = _nodes(strands, site, ids, traits, marked(len(keys), merged.shared_sites))
    # A copy's ends become its keeper's, so that whatever hung from it stays joined.
    keeper = merged.keeper[copies]
    turned = (knot[site_a[copies]] != knot[site_a[keeper]]).astype(int)
    copy_ends = np.append(start[copies], start[copies] + 1)
    kept_ends = np.append(start[keeper] + turned, start[keeper] + 1 - turned)
    if snap_m > SNAP_M:
        apart_m = np.abs(place[site[copy_ends]] - place[site[kept_ends]]).reshape(2, -1)
        if beside_m := length_m[copies][apart_m.max(axis=0) > SNAP_M].sum():
            log.warnings.append(
                f"With --snap {snap_m:g}m, {distance(beside_m)} of line that lies over "
                f"{SNAP_M:g} m from another was merged with it as a duplicate. If they are "
                "separate circuits, lower --snap, or give each its circuit's name."
            )
    node = components(int(node.max()) + 1, node[copy_ends], node[kept_ends])[node]
    count = int(node.max()) + 1
    node_site = np.full(count, len(keys))
    np.minimum.at(node_site, node, site)

    a, b = node[start], node[start + 1]
    keep = ~marked(len(start), copies) & ((a != b) | (length_m > 0))
    crossing = (np.bincount(node_site)[node_site[node]] > 1) & ~traits.named[strands.strand]
    mesh = Mesh(
        plane=plane,
        snap_m=snap_m,
        traits=traits,
        keys=keys,
        position=position,
        place=place,
        knot=knot,
        site=node_site,
        loose=marked(count, node[ends].ravel(), node[crossing]),
        named=marked(count, node[ends][ids >= 0]),
        node_of_id=np.full(len(strands.node_names), -1),
        a=a[keep],
        b=b[keep],
        strand=np.where(length_m > 0, strand, -1)[keep],
        length_m=length_m[keep],
        conductors=merged.conductors[keep],
        device=np.full(keep.sum(), -1),
    )
    if not len(mesh.wires()):
        raise InputError("Every line has zero length. Check that the layer holds the conductors.")
    far = _join_namesakes(mesh, ids[ids >= 0], node[ends][ids >= 0], log)
    stand_ins = strand[copies], (np.cumsum(keep) - 1)[keeper]
    return Connections(mesh, duplicate_m, ids_have_gaps, far, stand_ins)


def _sites(strands: Strands) -> tuple[Ints, Ints, Points]:
    """Return the sites' keys, each vertex's site, and the sites' positions."""
    key = strands.plane.keys(strands.position)
    order = np.argsort(key)
    starts = run_starts(key[order])
    site = np.empty(len(key), np.int64)
    site[order] = np.cumsum(starts) - 1
    first = np.minimum.reduceat(order, np.flatnonzero(starts))
    return key[first], site, strands.position[first]


def _lengths_m(strands: Strands, start: Ints, a: Points, b: Points) -> Floats:
    plane, strand = strands.plane, strands.strand[start]
    length_m = plane.lengths_m(a, b)
    length_m[strands.part[start] != strands.part[start + 1]] = 0
    if not plane.located:  # share each row's declared length among its segments
        row = strands.row[strand]
        weight = np.where(np.bincount(row, length_m)[row] > 0, length_m, 1)
        declared_m = numbers(strands.table, "length_m")[strand]
        shared_m = declared_m * weight / np.bincount(row, weight)[row]
        length_m = np.where(declared_m >= 0, shared_m, length_m)
    if length_m[worst := length_m.argmax()] > MAX_SEGMENT_M:
        row_cells = strands.table.iloc[strand[worst]]
        where = ", ".join(
            str(row_cells[name]) for name in ("origin", "line_id") if name in row_cells
        )
        raise InputError(
            f"A line{f' ({where})' if where else ''} runs {distance(length_m[worst])} in one step, "
            f"from {plane.describe(a[worst])} to {plane.describe(b[worst])}. Correct the stray "
            "vertex, or the CRS."
        )
    return length_m


def _usable_ids(
    strands: Strands, end_knot: Ints, circuit: Ints, switches: Assets, sources: Assets, log: Log
) -> tuple[Ints, bool]:
    """Return the node ids to go by, and whether they have gaps that geometry should mend."""
    ids, names = strands.node, strands.node_names
    named = (ids >= 0).all(axis=1)
    if not named.any():
        return ids, False
    a, b = (
        np.append(ids[named, side], find(texts(switches.table, name), names))
        for side, name in enumerate(("from_node", "to_node"))
    )
    piece = components(len(names), a[(a >= 0) & (b >= 0)], b[(a >= 0) & (b >= 0)])
    fed = lookup(piece, find(texts(sources.table, "node"), names))
    piece = np.where(np.isin(piece, fed), fed.max(initial=0), piece)[ids[named].ravel()]
    spot = (end_knot[named] * (circuit.max() + 2) + circuit[named, None] + 1).ravel()
    order = np.argsort(spot)
    touching = np.flatnonzero(~run_starts(spot[order]))
    joined = components(len(names), piece[order[touching]], piece[order[touching - 1]])
    by_id, by_touch = len(distinct(piece)), len(distinct(joined[piece]))
    breaks = by_id - by_touch
    if breaks <= max(_DELIBERATE_BREAKS, len(sources)):
        return ids, False
    if breaks <= _WORTHLESS_BREAK_SHARE * named.sum():
        return ids, len(sources) > 0
    log.repairs.append(
        f"The node ids leave {by_id:,} separate pieces where the geometry leaves {by_touch:,}, "
        "so the lines were joined by geometry."
    )
    return np.full_like(ids, -1), False


def _nodes(strands: Strands, site: Ints, ids: Ints, traits: Traits, shared: Bools) -> Ints:
    """Return each vertex's node: one for each site and id, or else each site and circuit."""
    strand, ends = strands.strand, strands.ends
    count = len(ends) + 1
    # Where two circuits run on one route with no circuit names, their line ids keep them apart.
    tag = traits.circuit[strand] + 1
    by_label = shared[site] & (tag == 0) & (traits.label[strand] >= 0)
    tag[by_label] = count + traits.label[strand[by_label]]
    tag[ends[ids >= 0]] = 3 * count + ids[ids >= 0]
    if not tag.any() and len(site) == ends.size:
        return site
    key = site * (3 * count + len(strands.node_names)) + tag
    # A vertex along the way joins only a line that ends on it: crossing lines do not join.
    inner = np.flatnonzero(~marked(len(site), ends.ravel()))
    inner = inner[~among(key[inner], key[ends[ids < 0]])]
    key[inner] += 2 * count + strand[inner] - tag[inner]
    return np.unique(key, return_inverse=True)[1]


def _join_namesakes(mesh: Mesh, ids: Ints, node: Ints, log: Log) -> tuple[Ints, Ints]:
    """Link nodes that share an id across a gap. Return the pairs too far apart to be sure of."""
    pairs = distinct((ids << 32) | node)
    ids, node = pairs >> 32, pairs & 0xFFFFFFFF
    first = run_starts(ids)
    mesh.node_of_id[ids[first]] = node[first]
    a, b = node[np.flatnonzero(~first) - 1], node[~first]
    gap_m = np.abs(mesh.places(a) - mesh.places(b))
    near = (gap_m <= NODE_ID_REACH_M) | (not mesh.plane.located)
    mesh.link(a[near], b[near])
    if (wide := near & (gap_m > mesh.snap_m)).any():
        log.repairs.append(
            f"Joined lines by node id across {counted(wide.sum(), 'gap')} in the drawing, "
            f"the widest {distance(gap_m[wide].max())}."
        )
    return a[~near], b[~near]
