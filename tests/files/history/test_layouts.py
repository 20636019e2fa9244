"""Histories in the shapes that real exports have. Each expected figure was worked out by hand."""

import warnings
from math import nan

import numpy as np
import pandas as pd
import pytest

from seasonsim import InputError, SeasonsimWarning, read_history

TWO = {"north": [10, 20, 30], "south": [1, 2, 3]}
MONTHS = ("2024-01", "2024-02", "2024-03")


def assert_holds(history, expected):
    assert history.markets == tuple(sorted(expected))
    np.testing.assert_array_equal(history.units, [expected[name] for name in history.markets])


def long(header, row):
    """Lay out TWO with a row for each market and month, newest first."""
    rows = (
        row.format(market=name, month=month, units=TWO[name][month - 1], index=index)
        for index, (name, month) in enumerate((n, m) for n in TWO for m in (3, 1, 2))
    )
    return " ~ ".join([header, *rows])


LAYOUTS = {
    "long": long("Month,Region,Units", "2024-0{month},{market},{units}"),
    "unnamed index": long(
        ",Date,Total Volume,4046,region", "{index},2024-0{month}-01,{units},7,{market}"
    ),
    "year and month": long(
        "id,city,year,month,sales,date", "{index},{market},2024,{month},{units},2024.{month}7"
    ),
    "year, month and day": long("Day,Month,Year,Shop,Qty", "1,{month},2024,{market},{units}"),
    "unknown headings": long("who,when,how many", "{market},2024-0{month},{units}"),
    "name and code": long(
        "Country Code,Country,Month,Units", "x{market},{market},20240{month},{units}"
    ),
    "units beside money": long(
        "Month,Store,Sales,Quantity", "2024M0{month},{market},$9{units},{units}"
    ),
    "statistical office": long(
        "REF_DATE,GEO,UOM_ID,VALUE,DECIMALS", "2024-0{month},{market},81,{units} p,0"
    ),
    "first and last days": long(
        "Period,Market,Demand", "2024-0{month}-01 to 2024-0{month}-28,{market},{units}"
    ),
    "markets across": (
        "month,north,south,Total ~ Jan-24,10,1,11 ~ Feb-24,20,2,22 ~ Mar-24,30,3,33 ~ Total,60,6,66"
    ),
    "markets across, no corner": (
        ",north,south ~ 2024-01-31,10,1 ~ 2024-02-29,20,2 ~ 2024-03-31,30,3"
    ),
    "periods across": (
        "Region,Jan 2024,Feb 2024,Mar 2024,Q1 2024,Total ~ north,10,20,30,60,60 ~ "
        "south,1,2,3,6,6 ~ Grand Total,11,22,33,66,66"
    ),
    "years down, months across": (
        "Market,Year,Jan,Feb,Mar,Apr ~ north,2024,10,20,30, ~ south,2024,1,2,3,"
    ),
    "actuals and a budget": (
        "Region,Jan 2024 Actual,Feb 2024 Actual,Mar 2024 Actual,Apr 2024 Budget ~ "
        "north,10,20,30,40 ~ south,1,2,3,4"
    ),
    "measure first": (
        "month,qty_north,price_north,qty_south,price_south ~ 2024-01,10,5,1,6 ~ "
        "2024-02,20,5,2,6 ~ 2024-03,30,5,3,6"
    ),
    "grouped markets": (
        ",north,,south, ~ Month,Units,Price,Units,Price ~ 2024-01,10,5,1,6 ~ 2024-02,20,5,2,6 ~ "
        "2024-03,30,5,3,6"
    ),
    "grouped periods": (
        "Country,2024-01,,2024-02,,2024-03, ~ ,Quantity,Value,Quantity,Value,Quantity,Value ~ "
        "north,10,50,20,100,30,150 ~ south,1,6,2,12,3,18"
    ),
    "year above months": "Region,2024,, ~ ,Jan,Feb,Mar ~ north,10,20,30 ~ south,1,2,3",
    "each heading twice": (
        "Id;País;2024-01;2024-01;2024-02;2024-02;2024-03;2024-03 ~ 1;north;10;50;20;100;30;150 ~ "
        "2;south;1;6;2;12;3;18"
    ),
    "pivot table": (
        "Region,Month,Sum of Units ~ north,2024-01,10 ~ ,2024-02,20 ~ ,2024-03,30 ~ "
        "north Total,,60 ~ south,2024-01,1 ~ ,2024-02,2 ~ ,2024-03,3 ~ south Total,,6 ~ "
        "Grand Total,,66"
    ),
    "data bank": (
        '"Data Source","Indicators", ~  ~ "Last Updated","2024-06-28", ~  ~ '
        '"Country Name","Country Code","Indicator Name","2024M01","2024M02","2024M03", ~ '
        '"north","NO","Exports","10","20","30", ~ "south","SO","Exports","1","2","3",'
    ),
    "titles and footnotes": "Sales report,, ~ Printed:,2024-05-01, ~ ,, ~ "
    + long("Month,County,Sales ¹", "{month}/2024,{market},{units}")
    + " ~ ,, ~ Source: returns, 2024 ~ ¹ Without tax,, ~ Office of Research,,",
    "joined exports": (
        "Month,Region,Units ~ 2024-01,north,10 ~ 2024-02,north,20 ~ 2024-03,north,30 ~ "
        "Month,Region,Units ~ 2024-01,south,1 ~ 2024-02,south,2 ~ 2024-03,south,3"
    ),
    "quarter among months": (
        "month,north,south ~ 2024-01,10,1 ~ 2024-02,20,2 ~ 2024-03,30,3 ~ 2024-Q1,60,6"
    ),
    "bars and rules": (
        "| month | north | south | ~ |---|---|---| ~ | 2024-01 | 10 | 1 | ~ "
        "| 2024-02 | 20 | 2 | ~ | 2024-03 | 30 | 3 |"
    ),
    "Portuguese, with parts": (
        "ANO;MÊS;ESTADO;SEGMENTO;VENDAS ~ 2024;JAN;north;a;4,5 ~ 2024;JAN;north;b;5,5 ~ "
        "2024;JAN;north;Total;10 ~ 2024;MAR;north;a;30 ~ 2024;FEV;north;a;20 ~ "
        "2024;JAN;south;a;1 ~ 2024;FEV;south;a;2 ~ 2024;MAR;south;b;3"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_history(read, layout):
    history = read(LAYOUTS[layout])
    assert_holds(history, TWO)
    assert history.periods == MONTHS


@pytest.mark.parametrize(
    ("written", "length", "first"),
    [
        ("2023-12-25|2024-01-01|2024-01-08", "1 week", "2023-12-25"),
        ("2023-12-24|2024-01-01|2024-01-07|2024-01-14|2024-01-21", "1 week", "2023-12-24"),
        ("30/01/2024|31/01/2024|01/02/2024", "1 day", "2024-01-30"),
        ("1/30/24|1/31/24|2/1/24", "1 day", "2024-01-30"),
        ("01.02.2024|01.03.2024|01.04.2024", "1 month", "2024-02"),
        ("1st March 2024|2nd March 2024|3rd March 2024", "1 day", "2024-03-01"),
        ("Mon 4-Mar-24|Mon 11-Mar-24|Mon 18-Mar-24", "1 week", "2024-03-04"),
        ("2024-03-01T00:00:00Z|2024-03-02T00:00:00Z", "1 day", "2024-03-01"),
        ("45292|45323|45352", "1 month", "2024-01"),
        ("2024-01-07|2024-02-04|2024-03-03|2024-03-31", "4 weeks", "2024-01-07"),
        ("20240101|20240401|20240701", "1 quarter", "2024-Q1"),
        ("Q4 2023|Q1 2024|Q2 2024", "1 quarter", "2023-Q4"),
        ("4Q23|1Q24|2Q24", "1 quarter", "2023-Q4"),
        ("2023Q4|2024Q1", "1 quarter", "2023-Q4"),
        ("2023-H2|2024-H1", "1 half-year", "2023-H2"),
        ("2020-W52|2020-W53|2021-W01", "1 week", "2020-12-21"),
        ("Dezember 2023|Januar 2024|Februar 2024", "1 month", "2023-12"),
        ("dic-23|ene-24|feb-24", "1 month", "2023-12"),
        ("2023年12月|2024年1月", "1 month", "2023-12"),
        ("2009/10|2010/11|2011/12", "1 year", "2009"),
        ("FY22|FY23|FY24", "1 year", "2022"),
        ("2000|2000.0833333|2000.1666667", "1 month", "2000-01"),
        ("Nov|Dec|Jan", "1 month", "Nov"),
        ("Week 9|Week 10|Week 11", "1 week", "Week 9"),
        ("9|10|11", "1 period", "9"),
        ("Spring 2023|Autumn 2023|Spring 2024", "1 period", "Spring 2023"),
    ],
)
def test_periods_are_read_in_order(read, written, length, first):
    periods = written.split("|")
    history = read(" ~ ".join(["period,a", *(f"{p},{n}" for n, p in enumerate(periods))]))
    assert_holds(history, {"a": range(len(periods))})
    assert (history._calendar.length, history.periods[0]) == (length, first)


def test_day_and_month_are_never_guessed(read):
    text = "date,a ~ 03/04/2024,1 ~ 04/04/2024,2 ~ 05/04/2024,3"
    with pytest.raises(
        InputError, match=r"cell A2.*\n.*--dates dmy for 3 April.*\n.*--dates mdy for 4 March"
    ):
        read(text)
    assert read(text, dates="dmy").periods == ("2024-04-03", "2024-04-04", "2024-04-05")
    assert read(text, dates="mdy").periods == ("2024-03", "2024-04", "2024-05")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "city,month,sales,volume ~ a,2024-01,1,2 ~ a,2024-02,5,2",
            "(?s)'sales' and 'volume'.*--units sales",
        ),
        (
            "p,q,month,units ~ a,e,2024-01,1 ~ a,f,2024-01,1 ~ b,g,2024-01,1 ~ "
            "a,e,2024-02,1 ~ a,f,2024-02,1 ~ b,g,2024-02,1",
            "--market q",
        ),
        ("from,to,a ~ 2024-01-01,2024-01-05,1 ~ 2024-01-02,2024-01-05,1", "--period from"),
        ("month,a ~ 2024-01,1 ~ 2024-13,2 ~ 2024-02,3", "cell A3.*'2024-13' is not a date"),
        ("date,a ~ 13/01/2024,1 ~ 01/14/2024,2", "cell A3.*in the order dmy"),
        ("month,a ~ 2024-01,1 ~ 2024-02,2 ~ 2042-03,3", "cell A4.*longest gap"),
        ("month,a ~ 2024-01,1 ~ 2024-02,closed ~ 2024-03,3", "cell B3.*missing='closed'"),
        ("month,a ~ 2024-01,1 kg ~ 2024-02,2 t", "cell B3.*another unit"),
        ("month,a ~ 2024-01,1.2k ~ 2024-02,3 ~ 2024-03,4", "cell B2.*not a number"),
        ("month,a,a,b ~ 2024-01,1,2,3", "heads more than one column"),
        ("month,a ~ 2024-01,1 ~ 2024-02,2 ~ 2024-02,2", "(?s)row 4: repeats row 3.*--duplicates"),
        (
            "month,market,what,n ~ 2024-01,a,Units,1 ~ 2024-01,a,Price,9 ~ 2024-02,a,Units,1",
            '--where "what=Units"',
        ),
    ],
)
def test_a_doubt_stops_with_its_place_and_its_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_blank_is_missing_and_so_is_a_sum_with_a_blank_part(read):
    text = (
        "month,market,line,units ~ 2024-01,a,x,1 ~ 2024-01,a,y, ~ 2024-02,a,x,0 ~ 2024-04,a,x,NR"
        " ~ 2024-05,a,x,5 ~ 2024-01,b,x,7"
    )
    assert_holds(read(text), {"a": [nan, 0, nan, nan, 5], "b": [7, nan, nan, nan, nan]})
    assert_holds(read(text, absent_as_zero=True), {"a": [nan, 0, 0, nan, 5], "b": [7, 0, 0, 0, 0]})


def test_names_stay_as_typed(read):
    names = ["NA", "007", "São Paulo", "7", "null", "1.50", "2024-01", "=1+1"]
    rows = [f"{name},2024-0{month},{month}" for name in names for month in (1, 2)]
    assert read(" ~ ".join(["market,month,units", *rows])).markets == tuple(sorted(names))


def test_a_market_may_be_named_like_another_kind_of_column(read):
    names = ["Half Moon Bay", "Day Spa", "Price Club", "Key West", "ID", "NO", "Online Sales", "b"]
    history = read(f"t,{','.join(names)} ~ 1{',5' * 8} ~ 2{',7' * 8}")
    assert_holds(history, {name: [5, 7] for name in names})


def test_an_unlabelled_subtotal_is_not_added_to_the_market_above(read):
    text = "market,month,units ~ a,2024-01,5 ~ ,2024-01,5 ~ a,2024-02,6 ~ ,2024-02,6"
    assert_holds(read(text), {"a": [5, 6]})


def test_months_down_and_years_across_make_one_series(read):
    rows = [f"{month},{month},{month + 12}" for month in range(1, 13)]
    assert_holds(read(" ~ ".join(["Month,2023,2024", *rows])), {"sales": range(1, 25)})


def test_a_row_may_have_one_price_for_all_its_periods(read):
    history = read("Region,Unit price,2021,2022 ~ a,2.5,1,2 ~ b,3.5,4,5")
    assert history._money["price"].tolist() == [[2.5, 2.5], [3.5, 3.5]]


def test_a_frame_of_only_sales_has_its_index_as_periods():
    assert_holds(read_history(pd.DataFrame(TWO)), TWO)
    assert read_history(pd.DataFrame(TWO, index=[2020, 2021, 2022])).periods[0] == "2020"


def test_rows_and_markets_are_chosen_by_options(read):
    text = long("month,region,type,units", "2024-0{month},{market},organic,{units}")
    text += ' ~ 2024-01,north,plain,99 ~ 2024-01,"Korea, South",organic,5 ~ 2024-01,west,organic,5'
    history = read(text, where={"Type": "ORGANIC"}, exclude=["Korea, South", "west,south"])
    assert_holds(history, {"north": TWO["north"]})
    assert history.skipped == dict.fromkeys(["Korea, South", "south", "west"], "excluded")
    assert ("north", "plain") in read(text).rows
    with pytest.raises(InputError, match="Did you mean 'organic'"):
        read(text, where={"type": "orgnic"})
    with pytest.raises(InputError, match="no market 'nroth'"):
        read(text, exclude="nroth")


def test_a_repeated_heading_can_be_units_or_revenue(read):
    assert read(LAYOUTS["each heading twice"], units="second").units[0].tolist() == [50, 100, 150]
    assert read(LAYOUTS["each heading twice"], revenue="second")._money["price"][:, 0].tolist() == [
        5,
        6,
    ]


def test_identical_rows_are_added_or_dropped_as_asked(read):
    text = "month,a ~ 2024-01,1 ~ 2024-02,2 ~ 2024-02,2"
    assert_holds(read(text, duplicates="add"), {"a": [1, 4]})
    assert_holds(read(text, duplicates="drop"), {"a": [1, 2]})


def test_totals_are_left_out_by_name_and_figures():
    generator = np.random.default_rng(1)
    frame = pd.DataFrame(generator.integers(50, 150, (30, 5)), columns=[*"abcd", "Total Wine"])
    frame["coast"] = frame.a + frame.b
    frame["TotalUS"] = frame.iloc[:, :5].sum(axis=1)
    history = read_history(frame.rename_axis("week"))
    assert history.skipped == {"TotalUS": "a total", "coast": "a total"}
    assert "kept 'Total Wine'" in "\n".join(history.warnings)
    assert "TotalUS" in read_history(frame.rename_axis("week"), keep="TotalUS").markets


def test_markets_in_fixed_proportion_may_only_look_like_a_sum():
    season = np.array([3, 5, 9, 4, 7, 2, 8, 6])
    history = read_history(pd.DataFrame({"a": 10 * season, "b": 20 * season, "c": 30 * season}))
    assert history.markets == ("a", "b", "c")
    assert "'c' looks like the sum of a and b" in history.warnings[0]


def test_regions_that_fill_the_total_raise_the_question_of_which_level_to_keep():
    generator = np.random.default_rng(2)
    frame = pd.DataFrame(generator.integers(500, 1500, (30, 2)), columns=["East", "West"])
    frame = frame.assign(
        Total=frame.East + frame.West, Boston=frame.East // 3 + generator.integers(0, 99, 30)
    )
    for options in ({}, {"exclude": "Total"}):
        with pytest.raises(InputError, match="East and West add up to 'Total'"):
            read_history(frame.rename_axis("week"), **options)
    assert read_history(frame.rename_axis("week"), exclude="Boston").markets == ("East", "West")


def test_independent_markets_are_not_flagged():
    frame = pd.DataFrame(np.random.default_rng(3).lognormal(np.arange(40) / 5, 0.3, (24, 40)))
    assert not read_history(frame.add_prefix("m").rename_axis("week")).warnings


def test_a_partial_season_is_never_counted_as_a_whole_one():
    months = pd.period_range("2023-02", "2024-01", freq="M", name="month")
    frame = pd.DataFrame({"a": np.arange(2.0, 14), "b": 1.0}, index=months)
    frame.loc["2023-08", "b"] = nan
    quarters = read_history(frame, season_length="quarter")
    assert quarters.periods == ("2023-Q2", "2023-Q3", "2023-Q4")
    assert_holds(quarters, {"a": [15, 24, 33], "b": [3, nan, 3]})
    assert_holds(read_history(frame, season_length=5), {"a": [20, 45], "b": [5, nan]})
    assert read_history(frame, season_length="quarter", last=1).periods == ("2023-Q4",)
    with pytest.raises(InputError, match="no whole season"):
        read_history(frame, season_length="year")


def test_a_working_week_has_no_missing_weekends():
    frame = pd.DataFrame({"a": 1}, index=pd.bdate_range("2024-01-01", "2024-02-07", name="date"))
    assert_holds(read_history(frame, season_length="week"), {"a": [5] * 5})


def test_single_orders_add_up_once_absence_means_zero(read):
    text = "date,customer,qty ~ 2024-01-01,a,1 ~ 2024-01-20,a,2 ~ 2024-02-09,b,4 ~ 2024-03-31,a,8"
    for options in ({}, {"absent_as_zero": True}):
        history = read(text, season_length="month", **options)
        assert_holds(history, {"a": [3, 0, 8], "b": [0, 4, 0]})


def test_what_was_assumed_is_said_once(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeasonsimWarning)
        history = read(LAYOUTS["titles and footnotes"])
    assert [str(each.message) for each in caught] == list(history.warnings)
    assert "rows 1, 2, 12, 13 and 14" in history.warnings[0]


def notes_on(read, rows, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeasonsimWarning)
        history = read(" ~ ".join(rows), **options)
    return history, "\n".join(history.warnings)


def test_a_part_season_is_named_and_the_advice_keeps_it(read):
    days = ["01-02", "01-03", "02-12", "04-05", "06-30", "07-12"]
    rows = ["Date,Market,Units", *(f"2022-{day},north,5" for day in days)]
    options = {"season_length": "quarter", "absent_as_zero": True}
    history, notes = notes_on(read, rows, **options)
    assert history.periods == ("2022-Q2",)
    assert "left out 2022-Q1, because the history starts within it, at 2022-01-02" in notes
    assert "left out 2022-Q3, because the history ends within it, at 2022-07-12" in notes
    history, notes = notes_on(read, [*rows, "2022-01-01,north,0", "2022-09-30,north,0"], **options)
    assert_holds(history, {"north": [15, 10, 5]})
    assert "left out" not in notes
