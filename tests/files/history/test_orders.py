"""Lists of single orders."""

from datetime import datetime

import pytest

from seasonsim import read_history
from tests.files.history.exports import workbook
from tests.files.history.sales import daily, doubts, figures_of, warned

HEADER = "Date,Customer,Qty"


def test_a_day_with_no_order_had_no_sales(read):
    history = read(daily(HEADER, lambda day, count: f"{day},{'abcd'[count % 4]},40", range(28)))
    assert history.units.mean(axis=1).tolist() == [10] * 4


def test_a_few_days_with_no_row_are_missing_and_many_are_questioned(read):
    def text(every):
        return daily(HEADER, lambda day, _: f"{day},a,5", [n for n in range(60) if n % every != 1])

    assert warned(read(text(20)), "took 3 of 60 market-periods")
    assert doubts(read, text(4)).answers == {"order_list": True}


@pytest.mark.parametrize(
    ("days", "length", "count"), [(28, "1 day", 28), (140, "1 week", 20), (731, "1 month", 24)]
)
def test_the_season_suits_the_length_of_the_list(read, days, length, count):
    history = read(daily(HEADER, lambda day, count: f"{day},{'abc'[count % 3]},2", range(days)))
    reading = history.reading
    assert (reading.period_length, len(reading.periods), reading.total) == (length, count, 2 * days)


def test_the_later_lines_of_an_order_take_its_market_and_date(read):
    def order(day, count):
        return f"#{count},{day} 1{count}:21,{['NZ', 'AU'][count % 2]},2,small ~ #{count},,,3,large"

    history = read(
        daily("Name,Created at,Country,Lineitem quantity,Lineitem name", order, range(8))
    )
    assert history.reading.total == 8 * 5
    assert figures_of(history)["NZ / large"] == [3, 0] * 4


def test_like_orders_are_two_sales(read):
    def row(day, count):
        return f"{day} {10 + count}:00,a,2" + (
            f" ~ {day} {10 + count}:00,a,2" if count == 3 else ""
        )

    history = read(daily(HEADER, row, range(8)))
    assert history.reading.total == 18
    assert warned(history, "which repeat others")


def test_a_workbooks_rows_are_compared_with_their_times(save):
    rows = [[datetime(2024, 1, day, hour), "Quay", 2] for day in (1, 2, 3) for hour in (9, 12, 15)]
    path = save(workbook({"Sheet": [["Time", "Region", "Units"], *rows, rows[0]]}), "sales.xlsx")
    assert read_history(path, duplicates="drop").units.tolist() == [[6, 6, 6]]


def test_every_row_is_counted_or_left_out_with_its_reason(read):
    rows = [f"2024-0{m},{shop},{kind},{m}" for m in (1, 2, 3) for shop in "ab" for kind in "xy"]
    text = " ~ ".join(["Sales report", "Month,Shop,Kind,Qty", *rows, ",a,x,4", "Source: our till"])
    reading = read(text, where={"Kind": "x"}, exclude="b", last=2).reading
    assert (reading.rows, reading.total) == (2, 5)
    assert {each.reason: each.rows for each in reading.left_out} == {
        "titles, notes or repeated headings": ["1", "16"],
        "another value under 'Kind'": ["4", "6", "8", "10", "12", "14"],
        "no market or no period": ["15"],
        "a market that is excluded": ["5", "9", "13"],
        "before the first season kept": ["3"],
    }


def test_an_order_of_the_size_all_is_no_total(read):
    def row(day, count):
        return f"A{count},{day},a,3,All ~ B{count},{day},a,{1 + count % 5},S"

    assert read(daily("Order,Date,Shop,Qty,Size", row, range(20))).reading.total == 60 + 60


@pytest.mark.parametrize("sample", [20_000, 60])
def test_uneven_repeats_are_orders_however_long_the_list(read, monkeypatch, sample):
    monkeypatch.setattr("seasonsim.files.history.column_profile._SAMPLED_ROWS", sample)
    history = read(
        daily(HEADER, lambda day, n: " ~ ".join([f"{day},a,1"] * (1 + n % 5)), range(50))
    )
    assert (history.reading.order_list, history.reading.total) == (True, 150)


def test_orders_in_two_exports_are_known_by_their_numbers(save):
    def export(status, days):
        text = daily("Order,Date,Qty,Status", lambda day, n: f"A{n},{day},2,{status}", days)
        return save(text, f"{status}.csv")

    paths = [export("Open", range(20)), export("Paid", range(15, 30))]
    assert read_history(paths, **doubts(read_history, paths).answers).reading.total == 60
