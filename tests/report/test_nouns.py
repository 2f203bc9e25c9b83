import pytest

from kronspec import KroneckerGraph, read_panel, write_results
from kronspec.data.example import example_table
from kronspec.report.nouns import PLAIN, Noun, nouns_from


@pytest.mark.parametrize(
    ("header", "one", "many"),
    [
        ("station", "station", "stations"),
        ("Country Name", "country", "countries"),
        ("countries", "country", "countries"),
        ("siteID", "site", "sites"),
        ("weather_station", "weather station", "weather stations"),
        ("species", "species", "species"),
        ("gas", "gas", "gases"),
        ("index", "row", "rows"),
        ("id", "row", "rows"),
        ("<b>", "row", "rows"),
        ("x1", "row", "rows"),
        ("column", "row", "rows"),
    ],
)
def test_rows_are_named_after_their_header_if_that_is_a_word(header, one, many):
    assert nouns_from({"row": [header]})["row"] == Noun(one, many)


def test_joined_labels_and_a_second_use_of_a_word_keep_the_plain_names():
    assert nouns_from({"row": ["city", "site"], "column": None}) == PLAIN
    assert nouns_from({"row": ["site"], "column": ["site_id"]})["column"] == PLAIN["column"]


def test_a_panel_brings_its_nouns_to_a_report_written_from_python(tmp_path):
    panel = read_panel(example_table(), time="date", row="station")
    page = write_results(KroneckerGraph().fit(panel), panel, tmp_path)
    assert "station graph" in page.read_text("utf-8").lower()
