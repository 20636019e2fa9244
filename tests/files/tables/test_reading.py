"""A table gives the same figures however it was saved, or else says what is wrong and where."""

import csv
import io
import warnings
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from seasonsim import InputError, SeasonsimWarning, load_scenario, read_history
from seasonsim.files.scenario_file import read_scenario
from seasonsim.files.writing import csv_text
from seasonsim.model.limits import MAX_FILE_BYTES
from seasonsim.model.scenario import resolve

REST = "[product]\nunit_cost = 2\nsalvage_value = 1\nexpedite_cost = 5\n[firm]\nopening_cash = 9\n"
NAMES = ["NA", "007", "São Paulo", "Korea, South", 'the "big" one', "a;b", "=SUM(A1)", "O'Neil"]
quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def load(folder, table, option="", demand=""):
    (folder / "m.csv").write_bytes(table.encode() if isinstance(table, str) else table)
    scenario = f'markets = {{ path = "m.csv"{option} }}\n{REST}[demand]\n{demand}'
    (folder / "s.toml").write_text(scenario, encoding="utf-8")
    return load_scenario(folder / "s.toml")


@st.composite
def forms(draw):
    """Return a function that saves rows in one of the ways that people do."""
    delimiter = draw(st.sampled_from(",;\t|"))
    decimal = draw(st.sampled_from(".,"))
    thousands = draw(st.sampled_from(["", "\xa0", "'", "," if decimal == "." else "."]))
    money = draw(st.sampled_from(["{}", "${}", "{} €", "EUR {}"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    above = draw(
        st.sampled_from([[], [["Plan, 2027"], []], [["Exported:", "2027-01-05"], ["", ""]]])
    )
    below = draw(st.sampled_from([[], [[]], [[], ["Source: our own figures"]], [["* rounded"]]]))
    pad = draw(st.sampled_from(["{}", " {} "]))

    def cell(value):
        if isinstance(value, float):
            text = f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})
            return money.format(text)
        return pad.format(value)

    def save(rows):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
        writer.writerows([*above, *([cell(value) for value in row] for row in rows), *below])
        return text.getvalue().encode(encoding)

    return save


amounts = st.integers(1, 10**9).map(lambda cents: cents / 100)
names = st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True)


@quick
@given(forms(), names, st.data())
def test_markets_round_trip(tmp_path_factory, save, names, data):
    header = data.draw(
        st.sampled_from(
            [
                ["name", "price", "fixed_cost", "mean", "sd"],
                ["Market", "Unit Price (€)", "FIXED COST", "Expected demand", "Std. Dev."],
            ]
        )
    )
    rows = [[name, *data.draw(st.tuples(*[amounts] * 4))] for name in names]
    total = [["Total", "", *(sum(row[at] for row in rows) for at in (2, 3)), ""]]
    table = [header, *rows, *total * data.draw(st.booleans())]
    order = data.draw(st.permutations(range(5)))
    extra = data.draw(st.sampled_from([[], ["Manager"]]))
    saved = save(
        [[row[at] for at in order] + extra for row in table[:1]]
        + [[row[at] for at in order] + ["x"] * len(extra) for row in table[1:]]
    )
    markets = load(tmp_path_factory.mktemp("t"), saved).markets
    assert [[m.name, m.price, m.fixed_cost, m.mean, m.sd] for m in markets] == rows


@quick
@given(forms(), names, st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b %Y"]), st.data())
def test_histories_round_trip(tmp_path_factory, save, names, style, data):
    periods = [date(2023, month, 28).strftime(style) for month in range(1, 5)]
    units = {name: data.draw(st.lists(amounts, min_size=4, max_size=4)) for name in names}
    across = [["Month", *names], *map(list, zip(periods, *units.values(), strict=True))]
    rows = [[p, name, x] for name in names for p, x in zip(periods, units[name], strict=True)]
    layouts = [
        across,
        [["Region", *periods], *([name, *units[name]] for name in names)],
        [["Date", "Market", "Units"], *data.draw(st.permutations(rows))],
    ]
    path = tmp_path_factory.mktemp("t") / "h.csv"
    path.write_bytes(save(data.draw(st.sampled_from(layouts))))
    history = read_history(path)
    assert history.periods == ("2023-01", "2023-02", "2023-03", "2023-04")
    assert dict(zip(history.markets, history.units.tolist(), strict=True)) == units


@quick
@given(
    st.lists(
        st.text("=+-@'\", ab", min_size=1).map(lambda name: name.strip() or "a"),
        min_size=1,
        max_size=4,
        unique=True,
    )
)
def test_written_names_are_never_formulas_and_read_back_unchanged(tmp_path_factory, names):
    text = csv_text([["name", "price", "mean", "sd"], *([name, 1.234, 5, 1] for name in names)])
    assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(text)))
    assert [market.name for market in load(tmp_path_factory.mktemp("t"), text).markets] == names


@quick
@given(st.one_of(st.binary(max_size=200), st.text('ab1,;.\n"\t-/%', max_size=80).map(str.encode)))
def test_any_bytes_are_read_or_refused_plainly(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("t")
    with pytest.raises(InputError, match=r"m\.csv"):
        load(folder, data)
    try:
        assert read_history(folder / "m.csv").markets
    except InputError as error:
        assert "m.csv" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("cells", "option", "means"),
    [
        ("1,234;2,5", "", [1.234, 2.5]),
        ("1,234;1,000,000", "", [1234, 1e6]),
        ("1.234;1.000.000", "", [1234, 1e6]),
        ("1,234;0,125", "", [1.234, 0.125]),
        ("1,234;7", ', decimal = "."', [1234, 7]),
        ("1,234;7", ', decimal = ","', [1.234, 7]),
        ("1,23,456;1.5E+3", "", [123456, 1500]),
        ("$ -;12¹", "", [0, 12]),
        ("１２;.5", "", [12, 0.5]),
    ],
)
def test_a_columns_own_cells_settle_its_decimal_mark(tmp_path, cells, option, means):
    first, second = cells.split(";")
    table = f"name;price;mean;sd\na;3;{first};1\nb;3;{second};1\n"
    assert [market.mean for market in load(tmp_path, table, option).markets] == means


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name;price;mean;sd\na;3;1,234;1", r"cell C2.*1234 or 1\.234.*decimal = \"\.\""),
        ('name,price,mean,sd\na,3,"1,234",1', r"cell C2.*could be"),
        ("name,price,mean,sd\na,3,12.500,1\nb,3,950,1", r"cell C2.*could be"),
        ("name;price;mean;sd\na;3;1.5;1\nb;3;2,5;1", "cell C3.*another decimal mark"),
        ("name,price,mean,sd\na,3,1,234,10\n", "row 2: has 5 cells.*quotation marks"),
        ("name,price,mean,sd\na,3,100,10%", "cell D2.*percentage"),
        ("name,price,mean,sd (%)\na,3,100,10", "cell D1.*percent"),
        ("name,price,mean (000s),sd\na,3,100,10", "cell C1.*thousands"),
        ("name,price,mean,sd\na,$3,1,1\nb,€3,1,1", "cell B3.*another unit"),
        ("title\n\nname,price,mean,sd\na,3,1,1\n\nb,3,1,-1", r"row 6 \(cell D6\), under 'sd'"),
        ("name,price,mean,sd\na,3,NaN,1", "cell C2.*missing or not a number"),
        ("name,price,mean,sd\na,3,1e999,1", "cell C2.*limit"),
        ("name,price,mean,sd\na,3,1,1\na,3,1,1", "cell A3.*duplicate name"),
        ("name,price,mean,sd\na,3,1,1\nb,,,\n", "cell B3.*blank"),
        ("name,price,mean,sd\na,3,1,1\n\nb,,,\n", "cell B4.*blank"),
        ("name,price,mean\na,3,1", "no column for each market's sd"),
        ("name,price,fixed_cots,mean,sd\na,3,9,1,1", "cell C1.*is 'fixed_cots' the fixed_cost"),
        ("name,price,Listing fee,mean,sd\na,3,9,1,1", "the fixed_cost"),
        ("name,price,distrbution,mean,sd\na,3,gamma,1,1", "the distribution"),
        ("name,price,fixed_cost,mean,sd\na,3,,1,1", "cell C2.*0 for none"),
        ("name,price,forecast,average,sd\na,3,1,2,1", "could each be the mean"),
        ('name,price,distribution,values\na,3,discrete,"100,200"', "one number or a list"),
        ("", "is empty"),
        ("name,price,mean,sd\n", "no rows of data"),
        ("name,price,mean,sd\na,3,1,1\nb,3", "row 3.*cut short"),
        ('name,price,mean,sd\na,3,1,1\n"b,3,1,1\nc,3,1,1\n', "row 3.*stray quotation"),
        ('name,price,mean,sd\n"a,3,1,1\nb",3,1,1\nc,3,1,1\n', "row 2.*stray quotation"),
        ("name price mean sd\na 3 1 1", "only one column"),
        ("<html><table>", "HTML"),
        (bytes(range(256)) * 4, "binary"),
        (b"%PDF-1.7", "PDF"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as a workbook"),
        ("name,price\n".encode("utf-16")[:-1], "not valid UTF-16"),
        ("name,price,mean,sd\nМосква,3,1,1".encode("cp1251"), 'encoding = "cp1251".*Москва'),
    ],
)
def test_a_bad_or_ambiguous_table_is_refused_at_its_cell(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, table)


def test_options_settle_columns_and_encoding(tmp_path):
    table = "Город,price,Listing fee,2027,sd\nМосква,3,9,100,1".encode("cp1251")
    option = ', encoding = "cp1251", columns = { name = "Город", mean = "2027" }'
    option += ', ignore = ["Listing fee"]'
    (market,) = load(tmp_path, table, option).markets
    assert (market.name, market.mean, market.fixed_cost) == ("Москва", 100, 0)


def test_an_ignored_column_is_named_with_the_default_that_follows(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", SeasonsimWarning)
        load(tmp_path, "name,price,mean,sd\na,3,1.234,1")
        with pytest.raises(SeasonsimWarning, match=r"ignored 'Max'.*fixed_cost, so it is 0"):
            load(tmp_path, "name,price,mean,sd,Max\na,3,1,1,7")


def test_distributions_share_a_table(tmp_path):
    table = (
        "name,price,distribution,mean,sd,size,probability,values,probabilities\n"
        "a,3,Log-normal,10,2,,,,\nb,3,all or nothing,,,40,25%,,\n"
        'c,3,discrete,,,,,"0, 10, 30",50%; 25%; 25%\nd,3,,10,1,-,n/a,,\ne,3,discrete,,,,,5 15,\n'
    )
    assert resolve(load(tmp_path, table)).outlook.forecast.means.tolist() == [10] * 5


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_workbooks_keep_addresses_numbers_and_sheets(tmp_path, kind):
    sheets = {
        "Cover": [["Read me"]],
        "2026": [
            [],
            ["", "name", "price", "mean", "sd"],
            ["", "007", 1.234, "1,5", 1],
            ["", 12, 2, 3, 1],
        ],
        "2027": [[], [], ["", "name", "price", "mean", "sd"], ["", "a", 1, 1, -1]],
    }
    book = openpyxl.Workbook() if kind == "xlsx" else xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name) if kind == "xlsx" else book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, value in enumerate(cells):
                if value != "":
                    sheet.cell(row + 1, column + 1, value) if kind == "xlsx" else sheet.write(
                        row, column, value
                    )
    saved = io.BytesIO()
    book.save(saved)
    markets = load(tmp_path, saved.getvalue()).markets
    assert [(m.name, m.price, m.mean) for m in markets] == [("007", 1.234, 1.5), ("12", 2, 3)]
    with pytest.raises(InputError, match=r"\[2027\], row 4 \(cell E4\)"):
        load(tmp_path, saved.getvalue(), ", sheet = 2027")
    with pytest.raises(InputError, match=r"no sheet 'Cvoer'. Did you mean 'Cover'"):
        load(tmp_path, saved.getvalue(), ', sheet = "Cvoer"')


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="past the limit of 200 MB"):
        read_history(tmp_path / "big.csv")
    with (
        zipfile.ZipFile(
            tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as packed,
        packed.open("xl/worksheets/sheet1.xml", "w") as entry,
    ):
        for _ in range(201):
            entry.write(bytes(10**6))
    with pytest.raises(InputError, match="MB unpacked"):
        read_history(tmp_path / "big.xlsx")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "name", "stray"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="column XFD and row 1,000,000"):
        read_history(tmp_path / "far.xlsx")


MARKETS = "name,price,mean,sd\na,3,1,1\nb,3,1,1\n007,3,1,1\n"


def correlation(folder, text):
    (folder / "c.csv").write_text(text.replace(" ~ ", "\n") + "\n", encoding="utf-8")
    return resolve(
        load(folder, MARKETS, demand='correlation = "c.csv"')
    ).outlook.forecast.correlation


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,007 ~ a,1,0.5,-0.25 ~ b,0.5,1,0 ~ 007,-0.25,0,1",
        "market,007,a,b ~ b,0,0.5,1 ~ a,-0.25,1,0.5 ~ 007,1,-0.25,0",
        "Correlations ~  ~ ;A;B;007 ~ A;100%;; ~ B;50%;100%; ~ 007;(25%);0%;100%",
        ";a;b;007;Average ~ a;-;0,5;\u22120,25;0,1 ~ b;;-;0;0,2 ~ 007;;;-;0,3",
        "a,b,007 ~ 1,.5,-.25 ~ .5,1,0 ~ -.25,0,1",
        "1,0.5,-0.25 ~ 0.5,1,0 ~ -0.25,0,1",
        "1 ~ 0.5,1 ~ -0.25,0,1",
        ",a,b,007,z ~ a,1,0.5,-0.25,0 ~ b,0.5,1,0,0 ~ 007,-0.25,0,1,0 ~ z,0,0,0,1",
    ],
)
def test_every_form_of_a_matrix_gives_the_same_correlations(tmp_path, text):
    expected = [[1, -0.25, 0], [-0.25, 1, 0.5], [0, 0.5, 1]]
    np.testing.assert_array_equal(correlation(tmp_path, text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,007 ~ a,1,0.5,0 ~ b,0.4,1,0 ~ 007,0,0,1", "cell C2.*mirror image"),
        (",a,b,007 ~ a,1,50,0 ~ b,50,1,0 ~ 007,0,0,1", "cell C2.*between -1 and 1"),
        (",a,b,007 ~ a,1,,0 ~ b,,1,0 ~ 007,0,0,1", "cell C2.*no figure"),
        (",a,b ~ a,1,0 ~ b,0,1", "no column for the market '007'"),
        (",a,b,007 ~ a,1,0,0 ~ b,0,1,0", "square"),
        (",a,b,007 ~ a,1,.9,.9 ~ b,.9,1,-.9 ~ 007,.9,-.9,1", r"c\.csv.*cannot all hold"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        correlation(tmp_path, text)


def test_a_missing_column_points_to_the_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    for name in ("Costs", "Markets", "Sales"):
        sheet = book.create_sheet(name)
        for row in (["item", "outlay"], ["rent", 5], ["wages", 7]):
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    others = "also has 'Markets' and 'Sales'"
    with pytest.raises(InputError, match=f"read the sheet 'Costs'.*sheet = \"Markets\".*{others}"):
        load(tmp_path, (tmp_path / "book.xlsx").read_bytes())
    with pytest.raises(InputError, match=f"read the sheet 'Costs'.*sheet='Markets'.*{others}"):
        read_history(tmp_path / "book.xlsx")


@pytest.mark.parametrize("heading", ["Sales channel", "Customer group", "Sales Region"])
def test_a_longer_heading_can_name_the_markets(tmp_path, heading):
    markets = load(tmp_path, f"{heading},price,mean,sd\nweb,3,1,1\nshops,3,1,1\n").markets
    assert [market.name for market in markets] == ["web", "shops"]


def own_demand_of(scenario):
    return [(market.growth, market.drift, market.pattern) for market in scenario.markets]


def test_a_market_s_own_demand_is_read_under_exact_headings_with_a_note(tmp_path):
    table = "name,price,mean,sd,growth,drift,pattern\na,4,9,1,2%,0.4,1.5; 0.5\nb,4,9,1,,0,\n"
    read = load(tmp_path, table)
    assert own_demand_of(read) == [(0.02, 0.4, (1.5, 0.5)), (None, 0, None)]
    (note,) = read_scenario(tmp_path / "s.toml")[1]
    assert "'growth', 'pattern' and 'drift'" in note.text
    assert 'ignore = ["growth"]' in note.text
    left_out = load(tmp_path, table, ', ignore = ["growth", "drift", "pattern"]')
    assert own_demand_of(left_out) == [(None, None, None)] * 2


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Growth %", "5 7"), ("Growth", "5 7"), ("yearly growth", "5 7"), ("growth", "high low")],
)
def test_other_columns_about_growth_stay_ignored(tmp_path, heading, cells):
    first, second = cells.split()
    table = f"name,price,mean,sd,{heading}\na,4,9,1,{first}\nb,4,9,1,{second}\n"
    with pytest.warns(SeasonsimWarning) as notes:
        assert own_demand_of(load(tmp_path, table)) == [(None, None, None)] * 2
    assert f"ignored {heading!r}" in str(notes[-1].message)


def test_a_drift_out_of_bounds_is_refused_at_its_cell(tmp_path):
    with pytest.raises(InputError, match=r"E3.*1"):
        load(tmp_path, "name,price,mean,sd,drift\na,4,9,1,0.4\nb,4,9,1,40\n")
