"""Random panels in random forms read back the same, and damage gives a panel or a clear error."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from kronspec.reading.formats import bulk_text

SPELLINGS = {"D": "%Y-%m-%d", "h": "%d.%m.%Y %H:%M", "MS": "%Y%m", "YS": "%Y", "B": "%d %b %Y"}


def written(rng, n=None):
    """A panel's values, its text, and the options that read it."""
    n, p, q = n or rng.integers(14, 30), rng.integers(2, 4), rng.integers(2, 4)
    values = (rng.normal(size=(n, p, q)) * 10.0 ** rng.integers(0, 4)).round(2)
    values[: rng.integers(n // 3), 1:, 1:] = np.nan
    step = rng.choice(list(SPELLINGS))
    times = pd.date_range("1890-01-13", periods=n, freq=step).strftime(SPELLINGS[step])
    labels = [times, [f"site {i}" for i in range(p)], ["a", "b", "c"][:q]]
    index = pd.MultiIndex.from_product(labels, names=["date", "site", "gas"])
    decimal, delimiter = [".,", ".\t", ",;", ".|"][rng.integers(4)]
    marks = rng.choice(["", "*", " p", "#"], values.size, p=[0.91, 0.03, 0.03, 0.03])
    absent = rng.choice(["", "NA", ":", "---"])
    cells = [absent if x != x else f"{x:.2f}".replace(".", decimal) for x in values.ravel()]
    long = pd.Series(
        np.char.add(cells, np.where(np.isnan(values.ravel()), "", marks)), index, name="level"
    )
    options = {"row": "site", "column": "gas", "fill": "none"}
    match rng.integers(4):
        case 0:
            table = long.reset_index().sample(frac=1, random_state=0)
        case 1:
            table, options["column"] = (
                long.unstack("gas").reindex(times, level=0).reset_index(),
                None,
            )
        case 2:
            table = long.unstack("date")[times].reset_index()
        case _:
            table = long.unstack(["site", "gas"]).reindex(times)
            table = table.set_axis(table.columns.map("_".join), axis=1).reset_index()
            options = {"fill": "none"}
    if "date" in table and rng.random() < 0.3:
        table.insert(0, "key", range(1, len(table) + 1))
    text = table.to_csv(index=False, sep=delimiter, lineterminator="\n")
    if rng.random() < 0.3:
        text = f"Other figures\n{text}\nThe figures\n{text}"
        options["table"] = 2
    text = rng.choice(["", "Air quality\n\n"]) + text + rng.choice(["", "\nSource: invented\n"])
    return values, text.replace("\n", rng.choice(["\n", "\r\n"])), options


@pytest.mark.parametrize("seed", [*range(60), 1064, 1192])
def test_any_form_reads_back(read, seed):
    values, text, options = written(np.random.default_rng(seed))
    np.testing.assert_array_equal(read(text, **options).values, values)


def damaged(rng, text):
    for _ in range(rng.integers(1, 5)):
        start = rng.integers(len(text) if rng.random() < 0.7 else min(80, len(text)))
        stop = start + rng.choice([0, 1, 3, 40, 400])
        pieces = ["", '"', "\n", ",", ";", "\t", " ", "9" * 25, "e999", "é", "-", "²", text[:60]]
        text = text[:start] + rng.choice(pieces) + text[stop:] + "\n"
    return text


@pytest.mark.parametrize("seed", range(80))
def test_damage_gives_a_panel_or_a_clear_error(read, seed):
    rng = np.random.default_rng([1, seed])
    _, text, options = written(rng)
    try:
        panel = read(damaged(rng, text), **options | {"fill": "linear"})
    except ValueError as error:
        assert "`" in str(error) or "data.csv" in str(error)
        assert "data.csv cannot be read" not in str(error)
    else:
        assert np.isfinite(panel.values).all()


@pytest.mark.parametrize("seed", range(16))
def test_the_bulk_parser_changes_nothing(read, monkeypatch, seed):
    rng = np.random.default_rng([2, seed])
    _, text, options = written(rng, n=200)
    if seed % 2:
        text = text.replace("*", "").replace(" p", "").replace("#", "")
    if seed % 4 > 1:
        text = damaged(rng, text)
    assert_both_parsers_agree(read, monkeypatch, text, options)


def assert_both_parsers_agree(read, monkeypatch, text, options):
    results = []
    for least in (0, 10**9):
        monkeypatch.setattr(bulk_text, "_LEAST_BYTES", least)
        try:
            panel = read(text, **options)
            results.append((panel.values.tobytes(), panel.rows, panel.columns, panel.notes))
        except ValueError as error:
            results.append(str(error))
    assert results[0] == results[1]


CELLS = st.one_of(
    st.sampled_from(
        [
            "-Inf",
            "inf",
            "Infinity",
            "NAN",
            "-nan",
            "+nan",
            "nan(1)",
            "1e999",
            "-1e999",
            "1e-999",
            "0x10",
            "1_0",
        ]
    ),
    st.sampled_from([*bulk_text._ABSENT, "M", "-999", "-999.00", "99", " 1.5 ", '"NA"', '"2.5"']),
    st.text("0123456789+-.eEdD%* ", max_size=5),
    st.floats().map(repr),
)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@example([(340, 1, "-Inf")], "", True)
@example([(340, 1, "-Inf")], None, True)
@given(
    st.lists(st.tuples(st.integers(315, 365), st.integers(0, 2), CELLS), min_size=1, max_size=4),
    st.sampled_from([None, "", "b="]),
    st.booleans(),
)
def test_any_cell_reads_the_same_in_bulk(read, monkeypatch, changes, scope, has_times):
    lines = np.random.default_rng(0).normal(size=(400, 3)).round(3).astype(str).tolist()
    for line, column, cell in changes:
        lines[line][column] = cell
    text = "t," * has_times + "a,b,c\n"
    text += "".join(f"{k}," * has_times + ",".join(line) + "\n" for k, line in enumerate(lines))
    markers = [scope + cell for *_, cell in changes if cell.strip()] if scope is not None else None
    assert_both_parsers_agree(read, monkeypatch, text, {"missing": markers, "fill": "none"})
