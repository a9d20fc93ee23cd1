import networkx
import numpy as np
import pytest

from lotka.simulation.populations.sources import topology_of


def graph_of(on, seed=1):
    network = topology_of(on, lambda: seed).network
    graph = networkx.empty_graph(network.size)
    graph.add_edges_from(network.edges.tolist())
    assert graph.number_of_edges() == len(network.edges)
    return graph


@pytest.mark.parametrize(
    ("on", "expected"),
    [
        ("grid:4x5,neighbours=4", networkx.grid_2d_graph(4, 5, periodic=True)),
        ("grid:4x5, neighbors=4, boundary=closed", networkx.grid_2d_graph(4, 5)),
        ("grid:3x4", networkx.strong_product(networkx.cycle_graph(3), networkx.cycle_graph(4))),
        ("grid:2x4,boundary=closed", networkx.strong_product(*map(networkx.path_graph, (2, 4)))),
        ("grid:7", networkx.cycle_graph(7)),
        ("grid:7x1", networkx.cycle_graph(7)),
        ("complete:6", networkx.complete_graph(6)),
    ],
)
def test_regular_structures(on, expected):
    assert networkx.is_isomorphic(graph_of(on), expected)


@pytest.mark.parametrize("kind", ["random", "small-world", "scale-free"])
def test_random_graphs_have_their_degree_and_repeat(kind):
    on = f"{kind}:1000,degree=4"
    assert 2 * graph_of(on).number_of_edges() / 1000 == pytest.approx(4, abs=0.35)
    assert graph_of(on, 5).edges == graph_of(f"{on},seed=5").edges != graph_of(on, 6).edges


def test_loops_are_left_out_and_parallel_edges_add_up():
    graph = networkx.MultiGraph([("a", "b"), ("b", "a", {"weight": 2}), ("a", "a")])
    for on in (graph, networkx.to_scipy_sparse_array(graph)):
        network = topology_of(on, int)
        assert (network.edges.tolist(), network.is_directed) == ([[0, 1]], False)
        assert np.array_equal(network.weights, [3])
        assert "to itself" in network.notices[0]
