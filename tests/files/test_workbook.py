"""The workbook and the brief that are saved with a run."""

import datetime

import openpyxl
import pytest

import seasonsim
from tests.support import scenario

NAMES = ["=1+1", "<r>&</r>", "http://example.org", "007"]


@pytest.fixture(scope="module")
def result():
    policies = dict.fromkeys(NAMES, "snp")
    return seasonsim.compare(scenario(start_date="2027-01-04", seasons=2), policies)


@pytest.fixture
def folder(result, tmp_path, monkeypatch):
    monkeypatch.setattr("seasonsim.reporting.html.as_svg", lambda _: "<svg/>")
    return seasonsim.save(result, tmp_path).parent


def test_the_workbook_has_every_table_with_numbers_as_numbers_and_text_as_text(result, folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert book.sheetnames == [
        "answer",
        "13 weeks",
        "Months",
        "Profit and loss",
        "Balance sheet",
        *result.tables(),
    ]
    headings, *rows = book["summary"].iter_rows()
    assert [(row[0].value, row[0].data_type, row[0].hyperlink) for row in rows] == [
        (name, "s", None) for name in NAMES
    ]
    first = {heading.value: cell for heading, cell in zip(headings, rows[0], strict=True)}
    assert first["survival"].value == pytest.approx(result["007"].survival.estimate)
    assert first["survival"].number_format == first["failed_by_cash_low"].number_format == "0.00%"
    assert first["total_profit"].number_format.startswith("#,##0")
    assert datetime.datetime(2027, 1, 4) in list(book["purchase_order"].values)[1]


def test_an_edited_workbook_is_kept_and_a_stale_brief_is_not(folder):
    openpyxl.load_workbook(folder / "tables.xlsx").save(folder / "tables.xlsx")
    edited = (folder / "tables.xlsx").read_bytes()
    assert (folder / "brief.html").exists()
    with pytest.warns(seasonsim.SeasonsimWarning, match="tables-kept.xlsx"):
        seasonsim.save(seasonsim.plan(scenario(), ["snp"]), folder)
    assert (folder / "tables-kept.xlsx").read_bytes() == edited
    assert not (folder / "brief.html").exists()
