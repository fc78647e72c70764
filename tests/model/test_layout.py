import itertools
import math
import random
from dataclasses import replace
from pathlib import Path

import pytest

import forkjoin_studio as fj
from forkjoin_studio.formats.opening import read
from forkjoin_studio.model import Divider, Edge, Group, Integrator, Network, Note, Sink, Source, Station
from forkjoin_studio.model.layout import laid_out, move, spread
from forkjoin_studio.model.outline import Outline
from forkjoin_studio.model.placing.room import note_rect
from tests.networks import random_network

SHARED = Path(__file__).parents[3] / "shared" / "data"


def drawn(routes, **settings):
    """Each word of `routes` is a path. F1 is a divider with the integrator J1."""
    links = [link for route in routes.split() for link in itertools.pairwise(route.split("-"))]

    def node(name):
        if name[0] == "F":
            return Divider(name, f"J{name[1:]}")
        return {"i": Source, "o": Sink, "J": Integrator}.get(name[0], Station)(name)

    names = dict.fromkeys(name for link in links for name in link)
    return Network(nodes=[node(name) for name in names], edges=[Edge(*link) for link in links], **settings)


def places(network):
    return {node.id: node.position for node in network.nodes}


def coordinates(network):
    found = places(laid_out(network, afresh=True))
    return ({name: place[axis] for name, place in found.items()} for axis in (0, 1))


def overlaps(network):
    outline = Outline(network)
    rects = outline.rects()
    shown = [name for name in rects if name not in outline.hidden]
    pairs = [
        pair for members in outline.members.values() for pair in itertools.combinations(set(members) & set(shown), 2)
    ]
    for number, note in enumerate(network.notes):
        rects[number] = note_rect(note)
        pairs += [(number, other) for other in (*shown, *range(number))]
    return [(a, b) for a, b in pairs if rects[a].meets(rects[b])]


def branches_in_one_row(network):
    outline = Outline(network)
    starts = {(e.from_, outline.shown(e.to)) for e in network.edges if isinstance(network.by_id[e.from_], Divider)}
    found = places(network)
    own = sorted((fork, end) for fork, end in starts if end in found and not isinstance(network.by_id[end], Integrator))
    return [
        (a, b)
        for _, alike in itertools.groupby(own, lambda start: start[0])
        for (_, a), (_, b) in itertools.combinations(alike, 2)
        if abs(found[a][1] - found[b][1]) < 100
    ]


def test_branches_that_cross_over_get_a_row_each_next_to_those_that_they_reach():
    x, y = coordinates(drawn("in-F-A-D-J-out F-B-J F-C-J B-A C-D-C"))
    assert x["in"] < x["F"] < x["A"] == x["B"] == x["C"] < x["D"] < x["J"] < x["out"]
    assert y["B"] < y["A"] < y["C"]
    assert y["in"] == y["F"] == y["J"] == y["out"]
    assert y["A"] <= y["D"] <= y["C"]


def nested(seed):
    """Forks in forks, choices, loops and groups, and for each divider the nodes of each of its branches."""
    draw, numbers, routes, branches, groups = random.Random(seed), itertools.count(), [], {}, []

    def chain(depth):
        parts = [part(depth) for _ in range(draw.randint(1, 3))]
        routes.extend(f"{a[-1]}-{b[0]}" for a, b in itertools.pairwise(parts))
        return [name for names in parts for name in names]

    def part(depth):
        number, kind = next(numbers), draw.random() if depth else 1
        if kind > 0.6:
            routes.extend([f"S{number}-S{number}"] * (draw.random() < 0.1))
            return [f"S{number}"]
        first, last = (f"F{number}", f"J{number}") if kind < 0.45 else (f"choose{number}", f"where_routes_meet{number}")
        inner = [chain(depth - 1) for _ in range(draw.randint(2, 3))]
        routes.extend(route for names in inner for route in (f"{first}-{names[0]}", f"{names[-1]}-{last}"))
        routes.extend(draw.choice([[], [], [f"{first}-{last}"], [f"{last}-{first}"]]))
        branches[first, last] = inner
        names = [first, *itertools.chain(*inner), last]
        if draw.random() < 0.3:
            groups.append(Group(f"group{number}", names))
        return names

    whole = chain(3)
    routes.extend([f"in-{whole[0]}", f"{whole[-1]}-out"])
    draw.shuffle(routes)
    return drawn(" ".join(routes), groups=groups), branches


@pytest.mark.parametrize("seed", range(10))
def test_every_branch_of_nested_forks_lies_between_its_ends_in_rows_of_its_own(seed):
    network, branches = nested(seed)
    network = laid_out(network)
    found = places(network)
    assert overlaps(network) == []
    for (first, last), inner in branches.items():
        assert all(found[first][0] < found[name][0] < found[last][0] for name in itertools.chain(*inner))
        assert found[first][1] == found[last][1] or not first.startswith("F")
        rows = sorted(sorted(found[name][1] for name in names) for names in inner)
        assert all(lower[0] - upper[-1] >= 100 for upper, lower in itertools.pairwise(rows))


def test_networks_whose_dividers_share_stations():
    for seed in range(60):
        network = laid_out(random_network(seed))
        assert (seed, overlaps(network), branches_in_one_row(network)) == (seed, [], [])
        dividers = [node for node in network.nodes if isinstance(node, Divider)]
        assert all(node.position[0] < network.by_id[node.integrator].position[0] for node in dividers)


def test_any_graph_is_drawn_without_overlaps():
    for seed in range(60):
        draw = random.Random(seed)
        names = ["in", "in2", "F1", "J1", "F2", "J2", "F3", "out", *"ABCDEG"]
        network = drawn(" ".join("-".join(draw.choices(names, k=2)) for _ in range(draw.randint(8, 30))))
        first, second, spare = draw.sample(list(network.by_id), 3)
        groups = [Group("g", [first, second], timeout=1, fallback=spare, collapsed=seed % 4 == 0)] * (seed % 3 > 0)
        assert (seed, overlaps(laid_out(replace(network, groups=groups)))) == (seed, [])


def test_a_closed_network_starts_at_its_reference_station():
    users = fj.JobClass("users", population=3, reference="think")
    x, y = coordinates(drawn("A-J-think-F-A F-B-C-J", classes=[users]))
    assert x["think"] < x["F"] < x["A"] == x["B"] < x["C"] < x["J"]
    assert y["A"] != y["B"] == y["C"]


def test_the_route_stays_straight_past_shortcuts_and_retries():
    _, y = coordinates(drawn("in-A-B-C-out A-C B-wait-B"))
    assert {y[name] for name in ("in", "A", "B", "C", "out")} == {0}
    assert y["wait"] != 0


def test_branches_keep_the_order_in_which_they_were_drawn():
    network = laid_out(drawn("in-F-A-J-out F-B-J F-C-J"))
    _, y = coordinates(move(network, {"A": (0, 900)}))
    assert y["B"] < y["C"] < y["A"]


def test_a_mesh_runs_from_the_sender_to_the_receiver():
    network = fj.load_example("wifi-and-cellular")
    (x, y), connection = coordinates(network), network.connections[0]
    assert x[connection.from_] < x[connection.to]
    assert y[connection.from_] == y[connection.to]


def test_a_long_name_gets_room_for_its_second_line():
    short, long = "S", "storage_service/store_review"
    (_, one), (_, two) = (coordinates(drawn(f"F-{name}-J F-B-J")) for name in (short, long))
    assert two["B"] - two[long] >= one["B"] - one[short] + 10


def test_a_long_label_gets_room():
    network = drawn("in-A-B-out", classes=[fj.JobClass("interactive requests")])
    labelled = replace(network, edges=[Edge("in", "A"), Edge("A", "B", classes=["interactive requests"])])
    x, _ = coordinates(labelled)
    assert x["B"] - x["A"] - 80 > 6 * len("[interactive requests]") > x["A"] - x["in"] - 80


def test_thousands_of_nodes_in_series_or_nested_need_no_recursion():
    depth = 1000
    routes = [f"F{n}-F{n + 1} J{n + 1}-J{n} F{n}-S{n}-J{n}" for n in range(depth)]
    x, y = coordinates(drawn(" ".join([*routes, f"F{depth}-J{depth}"])))
    assert len({y[f"S{n}"] for n in range(depth)}) == depth
    assert all(x[f"J{n + 1}"] < x[f"J{n}"] for n in range(depth))


@pytest.mark.parametrize("name", fj.example_names())
def test_examples_as_they_come_and_laid_out_afresh(name):
    example = fj.load_example(name)
    for network in (example, laid_out(example, afresh=True)):
        assert (overlaps(network), branches_in_one_row(network)) == ([], [])


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the shared models")
@pytest.mark.parametrize("folder", ["osipov", "jmt", "jmt-users"])
def test_other_programs_models_as_they_open_and_laid_out_afresh(folder):
    opened = 0
    for path in sorted((SHARED / folder).iterdir()):
        try:
            network = read(path).network
        except fj.ForkJoinError:
            continue
        opened += 1
        afresh = laid_out(network, afresh=True)
        assert [*overlaps(laid_out(network)), *overlaps(afresh), *branches_in_one_row(afresh)] == [], path.name
    assert opened >= 4


def test_a_few_new_nodes_go_next_to_their_neighbours_and_the_others_stay():
    known = {"in": (0, 0), "A": (200, 0), "B": (900, 500), "C": (1070, 500), "out": (2000, 0)}
    network = move(drawn("in-A-between-B-C-out B-after", notes=[Note("here", position=(500, 200))]), known)
    network = laid_out(network)
    found = places(network)
    assert {name: found[name] for name in known} == known
    assert math.dist(found["between"], (550, 250)) < 200
    assert math.dist(found["after"], known["B"]) < 250
    assert (overlaps(network), network.notes[0].position) == ([], (500, 200))


def test_only_notes_that_would_hide_something_are_moved():
    notes = [Note("long " * 60, width=500), Note("one\n" * 9), Note("aside", position=(0, 900))]
    network = laid_out(drawn("in-A-out", notes=notes))
    assert (overlaps(network), network.notes[2]) == ([], notes[2])
    assert overlaps(laid_out(network, afresh=True)) == []


@pytest.mark.parametrize("seed", range(10))
def test_spreading_parts_everything_and_keeps_the_order_across_and_down(seed):
    draw, names = random.Random(seed), [f"S{n}" for n in range(12)]
    before = {name: (draw.randrange(0, 500, 25), draw.randrange(0, 300, 25)) for name in names}
    network = move(drawn("-".join(names)), before)
    after = spread(network)
    assert overlaps(after) == []
    for a, b, axis in itertools.product(names, names, (0, 1)):
        assert before[a][axis] >= before[b][axis] or places(after)[a][axis] < places(after)[b][axis]
    groups = [Group("inner", names[:2], capacity=2), Group("outer", names[:4]), Group("other", names[8:])]
    assert overlaps(spread(replace(network, groups=groups))) == []


def test_a_drawing_with_room_enough_is_not_spread():
    network = laid_out(drawn("in-F-A-J-out F-B-J"))
    assert spread(network) == network


def test_nodes_that_all_lie_on_one_spot_are_laid_out_afresh():
    network = drawn("in-F-A-J-out F-B-J")
    assert spread(move(network, dict.fromkeys(network.by_id, (5, 5)))) == laid_out(network)


def test_a_topology_keeps_its_coordinates_though_one_node_has_none(tmp_path):
    cities = {"west": (0, 50), "north": (10, 55), "east": (20, 50), "suburb": (20.01, 50), "south": (10, 45)}
    nodes = "".join(
        f'<node id="{name}"><data key="x">{x}</data><data key="y">{y}</data></node>' for name, (x, y) in cities.items()
    )
    links = "".join(f'<edge source="{a}" target="{b}"/>' for a, b in itertools.pairwise([*cities, "unknown"]))
    keys = '<key id="x" attr.name="Longitude"/><key id="y" attr.name="Latitude"/>'
    path = tmp_path / "map.graphml"
    path.write_text(f'<graphml>{keys}<graph>{nodes}<node id="unknown"/>{links}</graph></graphml>')
    network = read(path).network
    found = places(network)
    assert found["west"][0] < found["north"][0] == found["south"][0] < found["east"][0] < found["suburb"][0]
    assert found["north"][1] < found["west"][1] == found["east"][1] < found["south"][1]
    assert math.dist(found["unknown"], found["south"]) < 250
    assert overlaps(network) == []
