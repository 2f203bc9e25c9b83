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


def test_an_unfitted_model_is_refused():
    with pytest.raises(ValueError, match="call fit first"):
        to_networkx(KroneckerGraph())
