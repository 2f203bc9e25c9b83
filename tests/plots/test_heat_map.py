from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from kronspec.plots.parts import MOST_PARTS, parts_figure


def figure_of(count):
    """The link is positive, but in the last row and in the shared movement."""
    labels = [f"subject {i}" for i in range(count)]
    lines = [("row", label, 0.5, False) for label in labels[:-1]]
    lines += [("row", labels[-1], -0.5, True), ("shared", "shared", -0.3, False)]
    parts = pd.DataFrame(lines[::-1], columns=["axis", "part", "weight", "marked"])
    parts = parts.assign(source="x", target="y")
    return parts_figure(parts, [("x", "y")], {"row": labels}, {"row": "In each row"}), labels


@pytest.mark.parametrize("count", [2, 12, 200, 700])
def test_each_part_has_a_readable_label_under_a_cell_of_its_sign(count):
    figure, labels = figure_of(count)
    (ax,) = figure.axes
    texts = {text.get_text(): text for text in ax.texts}
    assert len(texts.keys() & set(labels)) == min(count, MOST_PARTS)
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())

    def cell_above(label):
        x, y = texts[label].get_position()
        (found,) = (
            (path, colour)
            for cells in ax.collections
            for path, colour in zip(cells.get_paths(), cells.get_facecolors(), strict=True)
            if path.contains_point((x, y - 0.1))
        )
        return found

    is_red = [np.argmax(cell_above(each)[1][:3]) == 0 for each in (labels[0], labels[-1], "shared")]
    assert is_red == [True, False, False]
    last, shared = (cell_above(label)[0] for label in (labels[-1], "shared"))
    assert shared.get_extents().x0 > last.get_extents().x1
    ((dot,),) = (line.get_xydata() for line in ax.lines)
    assert last.contains_point(dot)
