from itertools import combinations
from types import SimpleNamespace

import matplotlib as mpl
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from kronspec.plots.graph import graph_size, plot_graph
from kronspec.plots.style import journal_style


def model_of(labels, edges, converged=True):
    table = pd.DataFrame(edges, columns=["source", "target", "weight"]).assign(graph="row")
    return SimpleNamespace(
        row_labels_=tuple(labels), column_labels_=("x", "y"), edges_=table, converged_=converged
    )


def shuffled(network):
    rng = np.random.default_rng(1)
    labels = [str(i) for i in range(len(network))]
    name = rng.permutation(labels).tolist()
    return model_of(labels, [(name[i], name[j], rng.uniform(0.1, 0.6)) for i, j in network.edges])


def draw(model, **options):
    with journal_style():
        ax = Figure(figsize=graph_size(model, "row")).subplots()
        return plot_graph(model, "row", ax, **options)


def places(ax):
    return {text.get_text(): tuple(text.xy) for text in ax.texts if hasattr(text, "xy")}


def test_lines_join_the_labelled_nodes_and_stronger_ones_are_wider_and_darker():
    ax = draw(model_of("abcde", [("a", "d", 0.8), ("b", "c", 0.2)]))
    lines, place = ax.collections[0], places(ax)
    weak, strong = lines.get_segments()
    np.testing.assert_allclose(weak, [place["b"], place["c"]])
    np.testing.assert_allclose(strong, [place["a"], place["d"]])
    assert lines.get_linewidths()[0] < lines.get_linewidths()[1]
    assert lines.get_colors()[0].sum() > lines.get_colors()[1].sum()


def test_panels_share_node_places_and_the_colour_of_a_weight():
    first = draw(model_of("abcde", [("a", "b", 0.3)]), max_weight=0.9)
    second = draw(model_of("abcde", [("c", "e", 0.3), ("a", "d", 0.9)]), max_weight=0.9)
    assert places(first) == places(second)
    assert (first.collections[0].get_colors()[0] == second.collections[0].get_colors()[0]).all()


def test_order_runs_clockwise_from_the_top():
    place = places(draw(model_of("abcd", []), order="cadb"))
    np.testing.assert_allclose([place["c"], place["a"]], [(0, 1), (1, 0)], atol=1e-12)


def test_a_sparse_ring_of_200_has_every_label_and_puts_a_chain_in_order():
    ax = draw(shuffled(nx.path_graph(200)))
    assert len(places(ax)) == 200
    assert min(text.get_fontsize() for text in ax.texts) >= 6
    lengths = [np.linalg.norm(line[0] - line[-1]) for line in ax.collections[0].get_segments()]
    assert np.mean(np.array(lengths) < 1.01 * 2 * np.pi / 200) > 0.95


def test_a_dense_graph_of_200_is_a_fully_labelled_matrix_of_its_weights():
    model = shuffled(nx.gnp_random_graph(200, 0.2, seed=0))
    ax = draw(model, max_weight=1)
    labels = [text.get_text() for text in ax.get_yticklabels()]
    image = pd.DataFrame(ax.images[0].get_array().filled(np.nan), labels, labels)
    assert image.count().sum() == 2 * len(model.edges_)
    for edge in model.edges_.head(50).itertuples():
        assert image.loc[edge.source, edge.target] == edge.weight


@pytest.mark.parametrize("n_nodes", [2, 5, 8, 11, 12])
def test_labels_of_small_graphs_do_not_overlap_or_leave_the_figure(n_nodes):
    ax = draw(
        model_of([f"Monitoring station {i} on the northern ring road" for i in range(n_nodes)], [])
    )
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= ax.figure.bbox.x1 for box in boxes)


@pytest.mark.parametrize("layout", ["ring", "matrix"])
def test_labels_stay_text_even_with_tex_switched_on(layout):
    model = model_of([r"$\nosuch{$", "50%", "a_b"], [("50%", "a_b", 0.5)])
    with mpl.rc_context({"text.usetex": True}):
        ax = plot_graph(model, "row", Figure().subplots(), layout=layout, colorbar=False)
    labels = ax.texts if layout == "ring" else ax.get_xticklabels()
    assert [text.get_usetex() for text in labels] == [False] * 3
    assert labels[0].get_text() == r"\$\nosuch{\$"


def test_empty_and_unconverged_graphs_say_so():
    texts = {text.get_text() for text in draw(model_of("ab", [], converged=False)).texts}
    assert {"no edges", "NOT CONVERGED"} <= texts
    assert {text.get_text() for text in draw(model_of("ab", [("a", "b", 0.4)])).texts} == {"a", "b"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"graph": "rows"}, "'row' or 'column'"),
        ({"layout": "spring"}, "layout must be"),
        ({"order": ["a", "a"]}, "each of the 2 labels once"),
        ({"positions": {"a": (0, 0)}}, "lacks 1 of the rows"),
        ({"positions": {"a": (0, 0), "b": (1, np.nan)}}, "position of 'b'"),
        ({"max_weight": 0}, "must be positive"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        plot_graph(model_of("ab", []), **options)


def measured_model(direction="backward"):
    model = model_of("abcd", [("a", "c", 0.6), ("b", "d", 0.3)])
    extra = {"sign": [-1, 1], "delay": [2, 3], "weight_low": 0.2, "weight_high": [0.7, 0.4]}
    extra["direction"] = [direction, "none"]
    model.edges_ = model.edges_.assign(**extra)
    return model


def test_a_negative_edge_is_dashed_and_an_arrow_points_away_from_the_leader():
    ax = draw(measured_model())
    lines, _, arrows, _ = ax.collections
    assert [dashes is not None for _, dashes in lines.get_linestyles()] == [False, True]
    (head,) = arrows.get_paths()
    tip, *base = (np.linalg.norm(corner - places(ax)["c"]) for corner in head.vertices[:3])
    assert tip > max(base)
    assert "0.60 [0.20, 0.70]" in {text.get_text() for text in ax.texts}


def test_a_link_that_runs_both_ways_has_a_head_at_each_end():
    ax = draw(measured_model("both"))
    tips = [head.vertices[0] for head in ax.collections[2].get_paths()]
    place = places(ax)
    assert {min(place, key=lambda n: np.linalg.norm(tip - place[n])) for tip in tips} == {"a", "c"}
    dots = draw(measured_model("both"), layout="matrix").lines[1].get_xydata()
    assert sorted(dots.tolist()) == [[0, 2], [2, 0]]


def test_a_matrix_marks_both_squares_of_a_negative_edge_and_the_line_of_its_leader():
    negative, leads = draw(measured_model(), layout="matrix").lines
    assert sorted(negative.get_xydata().tolist()) == [[0, 2], [2, 0]]
    assert leads.get_xydata().tolist() == [[0, 2]]


@pytest.mark.parametrize("slope", [0, 0.3, 40])
def test_nodes_stand_at_their_positions_with_equal_scales(slope):
    positions = {label: (5e5 + i, slope * i * i) for i, label in enumerate("abcd")}
    ax = draw(measured_model(), positions=positions)
    ax.figure.draw_without_rendering()
    assert places(ax) == positions
    pixels = ax.transData.transform(list(positions.values()))
    assert all(ax.bbox.contains(*pixel) for pixel in pixels)
    assert np.divide(*(pixels[3] - pixels[0])[::-1]) == pytest.approx(3 * slope, rel=1e-6)


def test_positions_of_the_columns_leave_the_rows_on_their_ring():
    model = model_of("abc", [])
    assert places(draw(model, positions={"x": (0, 0), "y": (1, 1)})) == places(draw(model))
