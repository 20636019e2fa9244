"""In a history, an unknown cell is refused, or missing with a warning, or does not count."""

from math import nan

import numpy as np
import pandas as pd
import pytest

from seasonsim import InputError, read_history
from tests.files.tables.books import KINDS, Shown, book

LONG = "Month,Region,Units,Price,Type ~ 2024-01,a,1,5,x ~ {} ~ 2024-03,a,3,5,x"
every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture
def read(tmp_path):
    def reader(table, **options):
        data = table.replace(" ~ ", "\n").encode() + b"\n" if isinstance(table, str) else table
        (tmp_path / "sales").write_bytes(data)
        return read_history(tmp_path / "sales", **options)

    return reader


def wide(cell):
    return [["Month", "a", "b"], ["2024-01", 1, 4], ["2024-02", cell, 5], ["2024-03", 3, 6]]


@every_kind
@pytest.mark.parametrize(("error", "missing"), [("#N/A", ()), ("#DIV/0!", ()), ("#REF!", "#REF!")])
def test_gaps_and_named_errors_are_missing_with_a_warning(read, kind, error, missing):
    history = read(book(kind, wide(error)), missing=missing)
    np.testing.assert_array_equal(history.units, [[1, nan, 3], [4, 5, 6]])
    assert f"'{error}' (1) as missing" in history.warnings[0]


@pytest.mark.parametrize("error", ["#NV", "#N/D", "#¡DIV/0!", "#ДЕЛ/0!"])
def test_translated_gaps_are_missing(read, error):
    history = read(LONG.format(f"2024-02,a,{error},5,x"))
    np.testing.assert_array_equal(history.units, [[1, nan, 3]])


@every_kind
@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#REF!", "missing='#REF!'"), ("=1+1", "never calculated"), (Shown(0.5), "percentage")],
)
def test_other_doubtful_figures_are_refused(read, kind, cell, cause):
    with pytest.raises(InputError, match=rf"cell B3\).*{cause}"):
        read(book(kind, wide(cell)))


@pytest.mark.parametrize(
    ("table", "options", "cell"),
    [
        (LONG.format("#N/A,a,2,5,x"), {}, "A3"),
        (LONG.format("2024-02,#N/A,2,5,x"), {}, "B3"),
        (LONG.format("2024-02,a,2,#VALUE!,x"), {}, "D3"),
        (LONG.format("2024-02,a,2,5,#N/A"), {"where": {"Type": "x"}}, "E3"),
        (LONG.format("2024-02,a,2,5,#N/A"), {"where": {"Type": "y"}}, "E3"),
        (LONG.format("2024-02,a,2,#NUM!,x").replace("Price", "Revenue"), {}, "D3"),
        (LONG.format("2024-02,a,2,5,x").replace("Price", "#REF!"), {}, "D1"),
        (LONG.format("2024-01,a,1,5,Total ~ 2024-03,a,3,5,#REF!"), {}, "E4"),
        ("Month,a,#REF! ~ 2024-01,1,2 ~ 2024-02,1,2", {}, "C1"),
        ("Month,a,b ~ 2024-01,1,#### ~ 2024-02,1,####", {}, "C2"),
        ("Month,a,b ~ 2024-01,1,Err:502 ~ 2024-02,1,Err:502", {}, "C2"),
        ("Month,a,b ~ #REF!,#REF!,#REF! ~ 2024-02,1,2 ~ 2024-03,1,2", {}, "A2"),
        ("Region,2024-01,2024-02,#REF! ~ a,1,2,3 ~ b,1,2,3", {}, "D1"),
        (",2024-01,2024-02 ~ #REF!,1,2 ~ #REF!,1,2", {}, "A2"),
        ("Year,Month,Units ~ 2023,#REF!,1 ~ 2023,#REF!,2 ~ 2024,#REF!,3", {}, "B2"),
        ("Year,Month,Units ~ #REF!,Jan,1 ~ #REF!,Feb,2 ~ #REF!,Jan,3", {}, "A2"),
        ("When,a,b ~ #REF!,1,2 ~ #REF!,5,2", {}, "A2"),
        ("Year,Who,Units ~ 2023,#N/A,1 ~ 2023,#N/A,2 ~ 2024,#N/A,3 ~ 2024,#N/A,3", {}, "B2"),
        ("Year,Country,Region,Units ~ 2023,x,#N/A,1 ~ 2023,x,#N/A,2 ~ 2024,x,#N/A,3", {}, "C2"),
        (",a,,#REF!, ~ Year,Price,Units,Price,Units ~ 2023,5,1,5,2 ~ 2024,5,1,5,2", {}, "D1"),
    ],
)
def test_an_error_that_bears_on_the_history_is_refused(read, table, options, cell):
    with pytest.raises(InputError, match=rf"cell {cell}\)[^\n]*(spreadsheet's error|hides)"):
        read(table, **options)


@pytest.mark.parametrize(
    ("extra", "options"),
    [
        ("2024-02,a,#REF!,#REF!,y", {"where": {"Type": "x"}}),
        ("2024-02,b,2,5,#REF!", {"where": {"Type": "x", "Region": "a"}}),
        ("Total,#REF!,#REF!,#REF!,#REF!", {"where": {"Type": "x"}}),
        ("2024-02,Total,#REF!,#REF!,x", {}),
        ("#REF!,Total,6,5,x", {}),
        ("2024-02,b,#REF!,5%,x", {"exclude": "b"}),
        (",,,,#REF! ~ ,,,,#REF! ~ ,,,,#REF!", {}),
    ],
)
def test_an_error_in_a_row_that_does_not_count_does_no_harm(read, extra, options):
    history = read(f"{LONG.format('2024-02,a,2,5,x')} ~ {extra}", **options)
    assert (history.markets, history.units.tolist()) == (("a",), [[1, 2, 3]])


@every_kind
def test_uncalculated_totals_and_helper_columns_do_no_harm(read, kind):
    rows = [["Date", "Month", "a", "b", "Total"]]
    rows += [[f"2024-01-0{day}", "=1+1", day, 7, "=1+1"] for day in (1, 2, 3)]
    data = book(kind, [*rows, ["Total", "", "=1+1", "=1+1", "=1+1"]])
    assert read(data).units.tolist() == [[1, 2, 3], [7, 7, 7]]
    with pytest.raises(InputError, match=r"cell E2\).*never calculated"):
        read(data, keep="Total")


def test_an_error_may_head_a_column_that_is_not_needed(read):
    table = LONG.format("2024-02,a,2,5,x").replace("Type", "#REF!")
    assert read(table).units.tolist() == [[1, 2, 3]]
    assert read(table.replace(",x", ",9")).units.tolist() == [[1, 2, 3]]


@every_kind
def test_hidden_sales_are_read_with_a_warning(read, kind):
    history = read(book(kind, wide(2), hidden_row=2, hidden_column=2))
    assert history.units.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert "hidden row 3;" in history.warnings[0]
    assert "hidden column C ('b')" in history.warnings[1]


def test_a_frame_treats_errors_as_a_file_does():
    with pytest.raises(InputError, match=r"cell B3\).*'#REF!' is a spreadsheet's error"):
        read_history(pd.DataFrame({"a": [1, "#REF!", 3], "b": [4, 5, 6]}))
    history = read_history(pd.DataFrame({"a": [1, "#N/A", 3], "b": [4, 5, 6]}))
    np.testing.assert_array_equal(history.units, [[1, nan, 3], [4, 5, 6]])
