"""Codes for missing values: named, overlooked, and named in vain."""

import numpy as np
import pytest

from kronspec.data import DataWarning, read_panel
from kronspec.reading.options import check_options

KEYS = {"time": "date", "row": "site"}


@pytest.mark.parametrize("missing", [{"no2": [99, "M"]}, "NO2=99,NO2=M", ["M", {"NO2": 99.0}]])
def test_codes_by_column_in_every_layout(sample, read, missing):
    sample.values[3, 0], sample.values[5, 1, 0] = 99, 77777
    wide = sample.wide()
    sources = [
        (sample.table().to_csv(index=False), KEYS),
        (sample.long().to_csv(index=False), KEYS | {"column": "gas"}),
        (wide.set_axis(wide.columns.map("_".join), axis=1).to_csv(), {}),
    ]
    sample.values[3, 0, 0] = sample.values[5, 1, 0] = np.nan
    for text, keys in sources:
        sample.check(read(text.replace("77777.0", "M"), **keys, missing=missing, fill="none"))


def test_codes_by_column_of_an_array(sample, read):
    sample.values[3, 0] = -99.9
    panel = read(sample.values.astype(np.float32), missing={1: -99.9})
    np.testing.assert_array_equal(np.argwhere(~panel.observed), [[3, 0, 1]])


def test_a_marker_may_itself_hold_an_equals_sign(sample, read):
    sample.values[3, 0, 0] = 77777
    text = sample.table().to_csv().replace("77777.0", "<=LOD")
    assert not read(text, **KEYS, missing="<=LOD").observed[3, 0, 0]


def test_a_mapping_and_its_flag_are_one_setting():
    assert check_options({"missing": {"a": ["9", "M"]}}) == check_options({"missing": "a=9,a=M"})


def test_a_code_for_an_unknown_column_is_refused(sample, read):
    with pytest.raises(ValueError, match=r"`missing` names 'N02'.*'NO2'"):
        read(sample.table(), **KEYS, missing={"N02": 99})


@pytest.mark.parametrize(
    ("is_array", "options"),
    [
        (False, {"missing": -999}),
        (False, {"missing": {"NO2": "M"}}),
        (False, {"sheet": "air"}),
        (False, {"axes": "row,time,column"}),
        (False, {"pairs": "{row}_{column}"}),
        (False, {"aggregate": "sum"}),
        (True, {"missing": -999}),
        (True, {"where": "unit=EUR"}),
        (True, {"row": "site"}),
        (True, {"value": "X"}),
    ],
)
def test_an_option_that_matches_nothing_says_so(sample, is_array, options):
    with pytest.warns(DataWarning, match=f"^`{next(iter(options))}` .*(no value|changed nothing)"):
        read_panel(
            sample.values if is_array else sample.table(), **({} if is_array else KEYS), **options
        )


@pytest.mark.parametrize("count", [3, 30, 100, 180])
@pytest.mark.parametrize("codes", [[99], [-32768], [-97, -98], [8888, -777]])
def test_a_placeholder_is_noticed_however_often_it_occurs(read, codes, count):
    values = np.random.default_rng(0).normal(10, 2, (400, 2)).round(1)
    values[: count * len(codes), 1] = np.repeat(codes, count)
    (note,) = [note for note in read(values).notes if note.startswith("Far from")]
    assert all(f"{code} in '1'" in note for code in codes)


def test_counts_ratings_and_rain_hold_no_placeholder(read):
    rng = np.random.default_rng(0)
    rain = (rng.exponential(8, (500, 9)) * (rng.random((500, 9)) < 0.3)).round(1)
    series = [rain, rng.poisson(4, (500, 9)), rng.integers(1, 8, (500, 9)), rain > 0]
    assert not read(np.stack(series, axis=2)).notes
