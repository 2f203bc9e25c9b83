import networkx as nx
import numpy as np
import pytest

from kronspec import KroneckerGraph, read_panel, to_networkx
from kronspec.data.example import example_table


@pytest.mark.parametrize("graph", ["row", "column"])
def test_the_network_is_the_adjacency_matrix_with_weights_and_p_values(graph):
    model = KroneckerGraph().fit(read_panel(example_table(), time="date", row="station"))
    network = to_networkx(model, graph)
    adjacency, p_values = getattr(model, f"{graph}_graph_"), getattr(model, f"{graph}_p_values_")
    assert tuple(network) == getattr(model, f"{graph}_labels_")
    np.testing.assert_array_equal(nx.to_numpy_array(network) > 0, adjacency)
    exported = nx.to_numpy_array(network, weight="p_value")
    np.testing.assert_array_equal(exported[adjacency], p_values[adjacency])


def test_the_network_has_directions_parts_and_periods():
    panel = read_panel(example_table(), time="date", row="station")
    model = KroneckerGraph(periods=(2, 50)).fit(panel)
    network, edge = to_networkx(model, "column"), model.edges_.query("graph == 'column'").iloc[0]
    parts = model.parts_.query("source == @edge.source and target == @edge.target")
    attributes = network[edge.source][edge.target]
    names = [*(f"row:{row}" for row in panel.rows), "shared"]
    assert [attributes[name] for name in names] == parts.weight.tolist()
    assert attributes["direction"] == edge.direction and attributes["p_forward"] == edge.p_forward
    assert (network.graph["shortest_period"], network.graph["longest_period"]) == (2, 50)


def test_a_delay_without_a_direction_names_no_leader():
    series = np.random.default_rng(0).standard_normal((4000, 3))
    series[3:, 2] += series[2:-1, 0] + series[:-3, 1]
    network = to_networkx(KroneckerGraph().fit(series), "column")
    assert [network[a][b]["leader"] for a, b in ("01", "02", "12")] == ["", "0", "1"]


def test_an_unfitted_model_is_refused():
    with pytest.raises(ValueError, match="call fit first"):
        to_networkx(KroneckerGraph())
