"""What joins what. Expected values are worked by hand from each sketch."""

import pytest
import shapely

from tests.network.build.sketch import build, layer, lengths, parents, places, said, shape


def islanded_m(network):
    return round(1000 * network.summary()["islanded_km"], 1)


@pytest.mark.parametrize("trunk", [[0, 90], [0, 40, 90]], ids=["mid-span", "at a vertex"])
@pytest.mark.parametrize("gap", [0, 0.6j, -0.6j], ids=["exact", "short", "overshoot"])
def test_a_tap_joins_the_line_it_ends_on(trunk, gap):
    network = build([trunk, [40 + gap, 40 + 70j]])
    assert lengths(network) == [40, 50, round(70 - gap.imag, 1)]
    assert network.line_table["parent"].tolist() == [-1, 0, 0]
    assert network.line_table["poles"].tolist() == [2, 1, 1]  # the junction pole is upstream's


def test_the_source_may_be_on_the_tap():
    network = build([[0, 90], [40, 40 + 70j]], sources=[40 + 70j])
    assert network.line_table["length_m"][0] == pytest.approx(70)
    assert islanded_m(network) == 0


def test_lines_that_cross_do_not_join():
    network = build([[0, 90], [40 - 30j, 40 + 50j]])
    assert islanded_m(network) == 80
    assert len(network.pole_table) == 4


def test_fed_lines_that_cross_at_a_pole_share_it_and_stay_apart():
    lines = layer([0, 40, 90], [40 - 90j, 40, 40 + 50j], line_id=["a", "b"])
    network = build(lines, sources=[0, 40 - 90j])
    assert parents(network) == {"a": "", "b": ""}
    assert (len(network.pole_table), len(network.shared_table), len(network.problems)) == (5, 1, 0)


def test_a_gap_wider_than_the_tolerance_makes_an_island_fed_at_its_near_end():
    lines = [[0, 90], [180, 93]]
    network = build(lines)
    assert islanded_m(network) == 87
    assert places(network.pole_table) == [0, 90, 93, 180]
    gap = network.problems.set_index("kind").to_crs(layer().crs).loc["gap"]
    assert gap.geometry.length == pytest.approx(3, abs=0.01)
    assert "gap of 3.0 m" in gap.note
    assert islanded_m(build(lines, snap_m=4)) == 0


def test_islands_in_a_string_each_name_the_gap_to_the_next():
    notes = build([[0, 90], [93, 190], [197, 280]]).problems.query("kind == 'gap'")["note"]
    assert notes.tolist() == [
        "Closing this gap of 3.0 m would join an island of 97 m.",
        "Closing this gap of 7.0 m would join an island of 83 m.",
    ]


@pytest.mark.parametrize(
    ("lines", "switches", "cause"),
    [
        (layer([0, 190], [90 - 30j, 90, 90 + 30j]), None, "at a crossing where neither line ends"),
        (layer([0, 40, 90]), layer(40, normally_open=[True]), "by an open switch"),
        (layer([0, 90], [90, 150], from_node=[*"ac"], to_node=[*"bd"]), None, "by node ids"),
    ],
)
def test_an_island_that_touches_is_given_its_true_cause(lines, switches, cause):
    network = build(lines, switches=switches)
    texts = [network.warnings[-1], *network.problems["note"]]
    assert len(texts) == 3 and all(cause in text and "gap" not in text for text in texts)


def test_lines_shorter_than_the_tolerance_keep_their_length():
    network = build([[0, 50], [50, 50.2], [50.2, 50.5], [50.5, 99], [300, 300.3]])
    assert lengths(network) == [0.3, 99]


def test_parts_and_heights():
    parts = shapely.MultiLineString([[(50, 0, 7), (90, 0, 90)], [(50, 0, 7), (0, 0, 3)]])
    collection = shapely.GeometryCollection([shape(5), shape([90, 90 + 60j])])
    assert lengths(build([parts, collection])) == [150]


def test_node_ids_join_across_a_gap_and_part_lines_that_touch():
    lines = layer(
        *([0, 90], [120, 200], [90, 90 + 70j]),
        line_id=["a", "b", "c"],
        from_node=["1", "2", "8"],
        to_node=["2", "3", "9"],
    )
    network = build(lines)
    assert parents(network) == {"a": "", "b": "a", "c": ""}
    assert islanded_m(network) == 70


def test_node_ids_carry_supply_over_the_gap_between_a_rows_parts():
    parts = shapely.MultiLineString([[(120, 0), (70, 0)], [(0, 0), (50, 0)]])
    network = build(layer(parts, [120, 200], from_node=["1", "2"], to_node=["2", "3"]))
    assert lengths(network) == [180]


def test_node_ids_hold_for_a_row_drawn_backwards():
    lines = layer([90, 0], [90, 180], from_node=["1", "2"], to_node=["2", "3"])
    network = build(lines, sources=layer(None, node=["1"]))
    assert places(network.pole_table) == [0, 90, 180]
    assert network.repairs == ()


def test_useless_node_ids_give_way_to_geometry():
    lines = layer(
        *([50 * n, 50 * n + 50] for n in range(6)), from_node=list("abcdef"), to_node=list("uvwxyz")
    )
    network = build(lines)
    assert lengths(network) == [300]
    assert "node ids leave 6 separate pieces where the geometry leaves 1" in said(network)


def test_a_few_broken_ids_in_many_are_mended():
    count = 400
    to_node = [f"x{n}" if n in (50, 150, 250) else str(n + 1) for n in range(count)]
    rows = ([10 * n, 10 * n + 10] for n in range(count))
    network = build(layer(*rows, from_node=list(map(str, range(count))), to_node=to_node))
    assert lengths(network) == [4000]
    assert "different node ids, at 3 places" in said(network)


def test_feeders_may_reuse_node_ids():
    lines = layer([0, 90], [900j, 900j + 80], from_node=["1", "1"], to_node=["2", "2"])
    network = build(lines, sources=[0, 900j])
    assert network.line_table["parent"].tolist() == [-1, -1]
    assert network.problems.empty


def test_a_partly_buried_line_in_two_rows_with_one_pair_of_ids():
    lines = layer(
        *([0, 90], [250, 90], [250, 300]),
        from_node=["1", "1", "2"],
        to_node=["2", "2", "3"],
        underground=[False, True, False],
    )
    network = build(lines)
    assert lengths(network) == [300]
    assert network.summary()["overhead_km"] == pytest.approx(0.14)
    assert network.repairs == ()


def test_rows_with_no_geometry_are_drawn_between_their_poles():
    lines = layer(None, None, None, from_node=["a", "b", "x"], to_node=["b", "c", "y"])
    network = build(lines, poles=layer(0, 50, 50 + 60j, pole_id=["a", "b", "c"]))
    assert lengths(network) == [110]
    assert "Left out 1 line row with no geometry" in said(network)


def test_a_loop_is_opened_opposite_the_source_and_keeps_its_wire_and_poles():
    network = build([[0, 90], [90, 180, 180 + 90j], [180 + 90j, 90 + 90j, 90]])
    assert lengths(network) == [90, 180, 180]
    assert len(network.pole_table) == 5
    loop = network.problems.to_crs(layer().crs).geometry.item()
    assert (loop.x, loop.y) == pytest.approx((180, 90), abs=0.01)


def test_a_loop_is_opened_between_the_users_lines_not_inside_one():
    lines = layer([0, 90], [90, 180], [90, 90 + 90j, 180 + 90j, 180], line_id=["a", "b", "c"])
    network = build(lines)
    assert parents(network) == {"a": "", "b": "a", "c": "a"}
    assert network.problems["kind"].tolist() == ["loop"]


def test_a_ring_with_no_ends():
    assert lengths(build([[0, 90, 90 + 90j, 90j, 0]], sources=None)) == [180, 180]


def test_two_substations_meet_in_the_middle():
    network = build([[0, 90, 180, 270, 360]], sources=[0, 360])
    assert lengths(network) == [180, 180]
    assert len(network.shared_table) == 1


@pytest.mark.parametrize("source", [0, shapely.box(-9, -9, 9, 9)], ids=["point", "polygon"])
def test_feeders_that_stop_short_of_the_substation(source):
    network = build([[12, 100], [14j, 100j], [-35, -100]], sources=[source])
    assert network.line_table["parent"].tolist() == [-1, -1, -1]
    assert islanded_m(network) == 0


def test_feeders_that_meet_beside_the_substation():
    hub = [[5, 5 + 90 * 1j**n] for n in (0.4, 0.8, 1.2, 2.8, 3.2)]
    network = build([*hub, [-8, -90]])
    assert (network.summary()["feeders"], islanded_m(network)) == (6, 0)


def test_a_source_beside_mid_line_does_not_feed_a_dead_end_nearby():
    network = build([[-90, 0, 90, 90 + 45j, 45j]], sources=[-3j])
    assert lengths(network) == [90, 225]


def test_a_source_of_some_other_network_is_left_out():
    network = build([[0, 90]], sources=layer(0, 9000j, source_id=["ours", "theirs"]))
    assert network.source_table["source_id"].tolist() == ["ours"]
    assert "Left out 1 of 2 sources" in said(network)


def test_a_source_is_guessed_on_the_heaviest_wire_of_the_largest_piece():
    lines = layer([0, 90], [90, 180], [90, 90 + 300j], [500, 590], conductors=[1, 3, 1, 3])
    network = build(lines, sources=None)
    assert places(network.source_table) == [180]
    assert network.source_table["guessed"].all()
    assert islanded_m(network) == 90


def test_duplicates_are_merged_and_their_length_reported():
    network = build(layer([0, 50, 90], [90, 50, 0], [50, 90.3], line_id=["a", "copy", "a"]))
    assert network.duplicate_m == pytest.approx(130, abs=0.4)
    assert len(network.line_table) == 1
    assert network.span_table["conductors"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("lines", "duplicate_m"),
    [
        ([[0, 180], [0, 60, 120, 180]], 180),
        ([[0, 180], [0, 180], [180, 90], [90, 0]], 360),
        ([[0, 120], [70, 180]], 50),
        ([[0, 180], [70, 90]], 20),
    ],
)
def test_rows_that_overlap_with_different_vertices(lines, duplicate_m):
    network = build(lines)
    assert lengths(network) == [180]
    assert network.duplicate_m == pytest.approx(duplicate_m)


def test_a_cable_under_an_overhead_line_is_no_duplicate():
    network = build(layer([0, 90], [0, 30, 60], underground=[False, True]))
    assert (lengths(network), len(network.pole_table)) == ([60, 90], 2)


@pytest.mark.parametrize(
    ("columns", "conductors"),
    [
        ({"phase": ["A", "B", "C", "N"]}, 4),
        ({"phase": ["A", "A", "B", "B"]}, 2),
        ({"conductors": [1, 1, 1, 1]}, 4),
        ({"conductors": [2, 2, 2, 2]}, 2),
        ({"phase": ["A", "B", "C", "N"], "line_id": list("wxyz")}, 4),
    ],
)
def test_one_row_for_each_phase_or_conductor(columns, conductors):
    network = build(layer(*([0.2j * n, 90 + 0.2j * n] for n in range(4)), **columns))
    assert lengths(network) == [90]
    assert network.span_table["conductors"].tolist() == [conductors]


@pytest.mark.parametrize("column", ["circuit", "line_id"])
def test_circuits_that_share_poles(column):
    shared = [[0, 50], [50, 100]]
    lines = layer(*shared, [100, 160], *shared, [100, 100 + 70j], **{column: list("aaabbb")})
    network = build(lines)
    assert lengths(network) == [160, 170]
    assert sorted(network.line_table["feeder"]) == ["a", "b"]
    assert len(network.pole_table) == 5
    assert places(network.pole_table.iloc[network.shared_table["pole"]]) == [0, 50, 100]
    assert network.problems.empty


def test_a_line_id_in_two_places_is_split():
    lines = layer([0, 90], [90, 180], [180, 270], line_id=["a", "b", "a"])
    network = build(lines)
    assert parents(network) == {"a": "", "b": "a", "a#2": "b"}
    assert "Split 1 line id ('a')" in said(network)


def test_a_line_tapped_in_its_middle_is_one_line():
    lines = layer([0, 90], [90 - 50j, 90 + 50j], line_id=["a", "b"])
    assert parents(build(lines)) == {"a": "", "b": "a"}


def test_made_up_line_ids_avoid_the_users():
    lines = layer([0, 90], [90, 180], line_id=[None, "L1"])
    assert parents(build(lines)) == {"L1#2": "", "L1": "L1#2"}


@pytest.mark.parametrize(("apart", "warned"), [(2j, True), (0.5j, False)])
def test_a_wide_snap_warns_of_the_parallel_line_that_it_merges(apart, warned):
    network = build([[0, 80], [apart, 80 + apart]], snap_m=3)
    assert network.duplicate_m == pytest.approx(80, abs=0.01)
    assert ("With --snap 3m, 80 m of line" in " ".join(network.warnings)) == warned
