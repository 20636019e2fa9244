"""Ordinary forms of dates, headings and files."""

import gzip
import io
import zipfile
from datetime import date

import pandas as pd
import pytest

from seasonsim import InputError, read_history
from tests.files.history.exports import page, workbook
from tests.files.history.sales import UNITS, daily, doubts, figures_of, monthly, warned
from tests.files.tables.books import zipped

PLAIN = monthly("Month,Shop,Qty", "{date},{market},{units}").replace(" ~ ", "\n").encode()
ROWS = [line.split(",") for line in PLAIN.decode().splitlines()]
HALF_YEAR = tuple(f"2024-0{month}" for month in range(1, 7))


@pytest.mark.parametrize(
    "written", ["01/0{month}/2024", "24. {month}. 1.", "2024年{month}月", "令和6年{month}月"]
)
def test_months_are_read_however_they_are_dated(read, written):
    history = read(monthly("Month,Shop,Qty", written + ",{market},{units}"))
    assert (history.periods, figures_of(history)) == (HALF_YEAR, UNITS)


def test_chinese_months_in_words_are_put_in_order(read):
    history = read("年份,月份,销量 ~ 2023,十一月,1 ~ 2024,一月,3 ~ 2023,十二月,2")
    assert (history.periods[0], history.units.tolist()) == ("2023-11", [[1, 2, 3]])


@pytest.mark.parametrize("style", ["%y/%m/%d", "%d/%m/%y", "%m/%d/%y"])
def test_a_year_of_two_digits_is_found_wherever_it_stands(read, style):
    history = read(daily("Date,Qty", lambda day, count: f"{day:{style}},{count}", range(70)))
    assert (history.periods[0], history.units.tolist()) == ("2024-01-01", [[*range(70)]])


def test_year_ends_are_not_taken_for_days_of_2031(read):
    assert read("Date,Qty ~ 31/12/21,1 ~ 31/12/22,2 ~ 31/12/23,3").periods[0] == "2021"


def test_twice_monthly_dates_make_24_periods_a_year(read):
    days = [date(2024, month, day) for month in range(1, 5) for day in (1, 16)]
    history = read(" ~ ".join(["Date,Qty", *(f"{day},{day.day}" for day in days)]))
    assert (history.units.tolist(), history._calendar.cycle) == ([[1, 16] * 4], 24)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC"])
def test_midnights_across_a_clock_change_keep_their_days(read, zone):
    times = pd.date_range("2024-03-27", periods=9, tz="Europe/Berlin").tz_convert(zone)
    history = read(" ~ ".join(["Time,Qty", *(f"{t.isoformat()},{n}" for n, t in enumerate(times))]))
    assert (history.periods[0], history.units.tolist()) == ("2024-03-27", [[*range(9)]])


WIDE = {
    "an outline": "Sum of Units,Column Labels,, ~ Row Labels,a,b,Grand Total ~ 2023,3,30,33 ~ "
    "Nov,1,10,11 ~ Dec,2,20,22 ~ 2024,7,70,77 ~ Jan,3,30,33 ~ Feb,4,40,44 ~ Grand Total,10,100,110",
    "an outline with remarks": "Row Labels,a,b,Remarks ~ 2023,n/a,30,x ~ Nov,1,10,y ~ "
    "Dec,2,20,y ~ 2024,7,70,x ~ Jan,3,30,y ~ Feb,4,40,y",
    "three rows of headings": ",2023,,,,2024,,, ~ ,Nov,,Dec,,Jan,,Feb, ~ Shop"
    + ",Units,Revenue" * 4
    + " ~ a,1,5,2,10,3,15,4,20 ~ b,10,50,20,100,30,150,40,200",
    "a corner and flags": "geo\\TIME_PERIOD\t2023-11\t2023-12\t2024-01\t2024-02 ~ "
    "a\t1 \t2 b\t3 \t4 p ~ b\t10 \t20 \t30 be\t40 p",
}


@pytest.mark.parametrize("text", WIDE.values(), ids=WIDE)
def test_pivots_are_unfolded(read, text):
    history = read(text)
    assert history.periods == ("2023-11", "2023-12", "2024-01", "2024-02")
    assert figures_of(history) == {"a": [1, 2, 3, 4], "b": [10, 20, 30, 40]}


@pytest.mark.parametrize("start", ["{year};a", "a;{year}"])
def test_years_with_no_heading_date_the_months_across(read, start):
    rows = [
        ";".join([start.format(year=2022 + at), *map(str, range(12 * at, 12 * at + 12))])
        for at in range(3)
    ]
    history = read(" ~ ".join([";;Jan;Feb;Mär;Apr;Mai;Jun;Jul;Aug;Sep;Okt;Nov;Dez", *rows]))
    assert (history.periods[0], figures_of(history)) == ("2022-01", {"a": [*range(36)]})


def test_a_mark_among_many_hundreds_sets_off_thousands(read):
    history = read(daily("Date,Qty", lambda d, n: f"{d},{900 + n if n else '1.051'}", range(10)))
    assert history.units[0, :2].tolist() == [1051, 901]
    assert warned(history, "read '1.051' as 1051")


def test_sheets_named_for_years_are_joined_and_may_be_chosen(save):
    def sheet(first):
        return [["Quarter", "Qty"], *([f"Q{each + 1}", first + each] for each in range(4))]

    path = save(workbook({"2023": sheet(5), "2022": sheet(1), "2024": sheet(9)}), "sales.xlsx")
    assert read_history(path).units.tolist() == [[*range(1, 13)]]
    assert read_history(path, sheet=["2023", "2024"]).units.tolist() == [[*range(5, 13)]]


def test_files_are_joined_by_heading_and_their_overlap_is_questioned(save):
    first = save("Month,Qty ~ 2024-01,1 ~ 2024-02,2", "old.csv")
    second = save("Qty;Month ~ 2;2024-02 ~ 3;2024-03", "new.csv")
    answers = doubts(read_history, [first, second]).answers
    assert read_history([first, second], **answers).units.tolist() == [[1, 2, 3]]
    with pytest.raises(InputError, match="give each once"):
        read_history([first, first])


def test_dates_that_cannot_be_read_are_not_passed_over_for_a_files_year(save):
    text = "Date,Qty ~ 1 Vendémiaire,1 ~ 2 Brumaire,2 ~ 3 Frimaire,{}"
    paths = [save(text.format(year), f"sales {year}.csv") for year in (2023, 2024)]
    assert len(read_history(paths).periods) == 6


FILES = {
    "gzip": lambda: gzip.compress(PLAIN),
    "zip": lambda: zipped({"README.txt": "Our sales", "data/sales.csv": PLAIN}),
    "a workbook in a zip": lambda: zipped({"sales.xlsx": workbook({"Sheet": ROWS})}),
    "html": lambda: page(ROWS).encode(),
    "parquet": lambda: pd.read_csv(io.BytesIO(PLAIN)).to_parquet(),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_a_file_is_known_by_its_contents(save, content):
    assert figures_of(read_history(save(content(), "sales.xls"))) == UNITS


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_a_file_that_is_cut_short_is_refused(save, content):
    with pytest.raises(InputError, match=r"sales\.xls"):
        read_history(save(content()[: len(content()) // 2], "sales.xls"))


@pytest.mark.parametrize("kind", ["gzip", "zip"])
def test_an_archive_that_unpacks_past_the_limit_is_refused(save, kind):
    saved = io.BytesIO(gzip.compress(b"0" * 2**20) * 300 if kind == "gzip" else b"")
    if kind == "zip":
        with zipfile.ZipFile(saved, "w") as archive:
            archive.writestr("sales.csv", PLAIN)
            archive.infolist()[0].file_size = 2**30
    with pytest.raises(InputError, match=r"unpacked.*200 MB"):
        read_history(save(saved.getvalue()))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ("北町店", "南町店")),
        ("gbk", ("北京分部", "广州分部")),
        ("cp949", ("강남역", "서울역")),
        ("cp1250", ("Wrocław", "Łódź")),
        ("cp1252", ("Besançon", "Köln")),
    ],
)
def test_names_alone_show_the_encoding_or_its_likeliest_answer(save, encoding, names):
    path = save("Month,{},{} ~ 2024-01,1,2 ~ 2024-02,3,4".format(*names), encoding=encoding)
    is_plain = encoding in ("cp932", "cp1252")
    answers = {} if is_plain else doubts(read_history, path).answers
    assert read_history(path, **answers).markets == names


def test_a_control_character_is_no_digit(read):
    assert read("Month,Qty ~ 2024-01,10 ~ 2024-02,5\x01").units.tolist() == [[10, 5]]


def test_an_archives_budget_is_left_out_and_none_of_its_sales(save):
    names = {"sales 2022.csv": 2022, "licence sales 2023.csv": 2023, "Budget 2024.csv": 2024}
    path = save(zipped({name: f"Year,Qty\n{year},5\n" for name, year in names.items()}))
    assert read_history(path).periods == ("2022", "2023")


def test_a_year_with_other_headings_is_refused_and_not_lost(save):
    first = [["Month", "Shop", "Units"], ["2022-11", "a", 1], ["2022-12", "a", 2]]
    second = [["Month", "Shop", "Qty", "Note"], ["2023-01", "a", 3, "x"]]
    with pytest.raises(InputError, match="same headings"):
        read_history(save(workbook({"2022": first, "2023": second})))


def test_an_error_in_the_headings_of_a_later_file_is_refused(save):
    first = save("Shop,2024-01,2024-02 ~ a,1,2", "old.csv")
    with pytest.raises(InputError, match=r"new\.csv.*C1"):
        read_history([first, save("Shop,2024-03,#REF!,2024-05 ~ a,1,2,3", "new.csv")])
