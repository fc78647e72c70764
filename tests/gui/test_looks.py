from forkjoin_studio import Divider, Edge, Integrator, Network, Sink, Source, Station
from forkjoin_studio.gui.edits import laid_out
from forkjoin_studio.model import EdgeId


def test_a_result_without_warnings_leaves_the_plots_their_room(user):
    user.window.projects.open_example("osipov-infinite")
    user.solve("exact")
    user.qtbot.wait(50)
    dock = user.window.dock
    assert dock.tabs.height() > 0.85 * dock.height()


def test_edges_back_to_one_node_keep_apart(user):
    nodes = [Station(name, position=(200 * column, 0)) for column, name in enumerate("ABC")]
    user.document.open(Network(nodes=nodes, edges=[Edge("B", "A"), Edge("C", "A")]))
    first, second = (edge.path.boundingRect().top() for edge in user.canvas.drawing.edges.values())
    assert abs(first - second) >= 15


def test_a_divider_is_laid_out_before_its_integrator_though_a_station_is_shared():
    nodes = [Source("in"), Station("cache"), Divider("F", "J"), Integrator("J"), Sink("out")]
    edges = [Edge(*ends) for ends in [("in", "cache"), ("F", "cache"), ("J", "F"), ("J", "out")]]
    shared = [Edge("cache", "F"), Edge("cache", "J", fragments_of=["F"])]
    for order in (shared, shared[::-1]):
        placed = laid_out(Network(nodes=nodes, edges=[*edges, *order])).by_id
        assert placed["F"].position[0] < placed["J"].position[0]


def test_an_edge_from_the_lower_row_passes_below_what_is_in_its_way(user):
    places = {"A": (0, 55), "upper": (170, -55), "lower": (170, 55), "B": (500, 0)}
    nodes = [Station(name, position=place) for name, place in places.items()]
    user.document.open(Network(nodes=nodes, edges=[Edge("A", "B")]))
    drawing = user.canvas.drawing
    assert drawing.edges[EdgeId("A", "B")].path.boundingRect().top() > -1
    assert not drawing.edges[EdgeId("A", "B")].collidesWithItem(drawing.nodes["lower"])
