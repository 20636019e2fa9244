"""A cell whose value is unknown never becomes a number, a default or a blank."""

import csv
import io
import re
import subprocess
import sys
import warnings
from datetime import date, time
from importlib.metadata import version
from struct import pack

import pytest
import xlrd
import xlsxwriter

from seasonsim import InputError, SeasonsimWarning, load_scenario, read_history
from seasonsim.model.scenario import resolve
from tests.files.tables.books import KINDS, SHEET, Shown, book, ods_cell, ods_file, unzipped, zipped

REST = "[product]\nunit_cost = 2\nsalvage_value = 1\nexpedite_cost = 5\n[firm]\nopening_cash = 9\n"
HEADINGS = ["name", "price", "mean", "sd"]
TWO = "name,price,mean,sd\na,3,1,1\nb,3,1,1\n"
UNCALCULATED = "never calculated; open and save it in a spreadsheet"
ERRORS = ["#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#N/A", "#DIV/0!", "Err:502"]
ERRORS += ["#BEZUG!", "#NV", "#¡REF!", "#¿NOMBRE?", "#ЗНАЧ!", "#N/A N/A", "#Error", "########"]
every_kind = pytest.mark.parametrize("kind", KINDS)


def load(folder, markets, option="", demand="", other=""):
    """Load a scenario from its table of markets, m, and any other table, o."""
    for name, table in (("m", markets), ("o", other)):
        data = table.replace(" ~ ", "\n").encode() + b"\n" if isinstance(table, str) else table
        (folder / name).write_bytes(data)
    scenario = f'markets = {{ path = "m"{option} }}\n{REST}[demand]\n{demand}'
    (folder / "s.toml").write_text(scenario, encoding="utf-8")
    return load_scenario(folder / "s.toml")


def notes_of(*arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeasonsimWarning)
        scenario = load(*arguments, **keywords)
    return scenario, " ".join(str(each.message) for each in caught)


def with_cell(xml, calculated=True):
    """Return an xlsx file whose cell D2 is this XML."""
    parts = unzipped(book("xlsx", [HEADINGS, ["a", 3, 100, 7]]))
    parts[SHEET] = re.sub(rb'<c r="D2".*?</c>', xml.encode(), parts[SHEET])
    if calculated:
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    return zipped(parts)


@every_kind
@pytest.mark.parametrize("column", range(8))
@pytest.mark.parametrize(
    ("cell", "cause"), [("=1+1", UNCALCULATED), ("#N/A", "'#N/A' is a spread")]
)
def test_every_column_of_markets_refuses_an_unknown_cell(tmp_path, kind, column, cell, cause):
    headings = [*HEADINGS, "fixed_cost", "distribution", "values", "probabilities"]
    row = ["a", 3, "", "", 0, "discrete", "1; 2", "0.1; 0.9"]
    assert load(tmp_path, book(kind, [headings, row])).markets[0].probabilities == (0.1, 0.9)
    row[column] = cell
    with pytest.raises(InputError, match=rf"cell {'ABCDEFGH'[column]}2\).*{cause}"):
        load(tmp_path, book(kind, [headings, row]))


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("row", ["{},3,discrete,1 2,", "a,3,{},1 2,", "a,3,discrete,1 2,{}"])
def test_errors_are_refused_as_text_too(tmp_path, error, row):
    letter = "ABCDE"[row.split(",").index("{}")]
    with pytest.raises(InputError, match=rf"cell {letter}2\).*{re.escape(error)}"):
        load(tmp_path, f"name,price,distribution,values,probabilities ~ {row.format(error)}")


@pytest.mark.parametrize("name", ["#1", "#1 Store!", "#Winning!", "Store #4", "Pier: 502"])
def test_a_name_with_a_hash_is_no_error(tmp_path, name):
    assert load(tmp_path, f"name,price,mean,sd ~ {name},3,1,1").markets[0].name == name


@pytest.mark.parametrize(
    ("table", "cell"),
    [
        ("name,price,mean,sd,#REF! ~ a,3,1,1,50", "E1"),
        ("name,price,mean,sd ~ #REF!,#REF!,#REF!,#REF! ~ b,3,1,1", "A2"),
        ("name,price,mean,sd ~ ,#REF!,#REF!,#REF! ~ b,3,1,1", "B2"),
        ("name,price,mean,sd ~ a,3,1,1 ~  ~ Far north,#N/A,#N/A,#N/A", "B4"),
        ("name,price,mean,sd ~ a,3,1,1 ~ Total Wine,#REF!,5,1", "B3"),
        (",price,mean,sd ~ #REF!,3,1,1", "A2"),
        ("Sales channel,price,mean,sd ~ #REF!,3,1,1", "A2"),
        ("name,price,distribution,values ~ a,3,discrete,1; #REF!; 3", "D2"),
    ],
)
def test_an_error_does_not_hide_its_row_or_column(tmp_path, table, cell):
    with pytest.raises(InputError, match=rf"cell {cell}\).*is a spreadsheet's error"):
        load(tmp_path, table)


@every_kind
def test_unknown_cells_that_are_not_read_do_no_harm(tmp_path, kind):
    rows = [
        [*HEADINGS, "Margin", "#REF!"],
        ["a", 3, 10, 1, "#REF!", 1],
        ["b", 3, 20, 1, Shown(0.5), 1],
        ["", "", "", "", "=1+1"],
        ["Total", "#DIV/0!", "=1+1", Shown(0.5)],
    ]
    markets = load(tmp_path, book(kind, rows), ', ignore = ["column F"]').markets
    assert [(market.name, market.mean) for market in markets] == [("a", 10), ("b", 20)]


def test_an_error_that_calamine_does_not_know_is_refused_only_where_it_is_read(tmp_path):
    rows = [[*HEADINGS, "Margin"], ["a", 3, 10, 1, "#SPILL!"]]
    assert load(tmp_path, book("xlsx", rows)).markets[0].mean == 10
    with pytest.raises(InputError, match=r"cell D2\).*#SPILL!"):
        load(tmp_path, book("xlsx", [HEADINGS, ["a", 3, 10, "#SPILL!"]]))


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("array", [False, True])
def test_a_placeholder_zero_is_refused(tmp_path, mode, array):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as workbook:
        workbook.set_calc_mode(mode)
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["name", "price", "mean", "Note", "sd"])
        sheet.write_row(1, 0, ["a", 3, 100, "", "=C2/4"])
        if array:
            sheet.write_array_formula("D2:E2", "{=B2:C2/4}")
            sheet.write_number("E2", 0)
    with pytest.raises(InputError, match=rf"cell E2\).*{UNCALCULATED}"):
        load(tmp_path, saved.getvalue())


@pytest.mark.parametrize(
    ("xml", "calculated"),
    [
        ('<c r="D2"><f t="shared" si="0"/><v>0</v></c>', False),
        ('<c r="D2" t="str"><f>A1</f><v></v></c>', False),
        ('<c r="D2" t="str"><f>A1</f></c>', True),
        ("<c><f>A1</f></c>", True),
    ],
)
def test_every_form_of_uncalculated_formula_is_refused(tmp_path, xml, calculated):
    with pytest.raises(InputError, match=rf"cell D2\).*{UNCALCULATED}"):
        load(tmp_path, with_cell(xml, calculated))


def test_calculated_results_are_read(tmp_path):
    assert load(tmp_path, with_cell('<c r="D2"><f>1-1</f><v>0</v></c>')).markets[0].sd == 0
    assert load(tmp_path, with_cell('<c r="D2"><f>2+3</f><v>5</v></c>', False)).markets[0].sd == 5
    empty = '<c r="D2"><v>7</v></c><c r="E2" t="str"><f>""</f><v></v></c>'
    parts = unzipped(with_cell(empty))
    heading = b'<c r="E1" t="inlineStr"><is><t>variance</t></is></c></row>'
    parts[SHEET] = parts[SHEET].replace(b"</row>", heading, 1)
    assert load(tmp_path, zipped(parts)).markets[0].sd == 7
    start = '<table:table-cell table:formula="of:=X()"'
    zero = f'{start} office:value-type="float" office:value="0"><text:p>0</text:p>'
    cells = [f"{each}</table:table-cell>" for each in (zero, f"{start}><text:p/>")]
    rows = [[*HEADINGS, "variance"], ["a", 3, 100, *cells]]
    assert load(tmp_path, book("ods", rows)).markets[0].sd == 0


def test_empty_text_is_read_from_an_xls_file_that_a_spreadsheet_calculated(tmp_path):
    data = book("xls", [[*HEADINGS, "variance"], ["a", 3, 100, 7, '=""']])
    # The record that names the calculating program takes the place of one that does not matter.
    calculated = data.replace(pack("<HH", 0x5C, 112), pack("<HH", 0x1C1, 112))
    assert load(tmp_path, calculated).markets[0].sd == 7


def test_an_xls_file_that_cannot_be_checked_is_read_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(xlrd, "open_workbook", None)
    scenario, notes = notes_of(tmp_path, book("xls", [HEADINGS, ["a", 3, 100, 7]]))
    assert scenario.markets[0].sd == 7
    assert "could not be checked" in notes


def test_a_sheet_of_formulas_is_not_passed_over_for_another(tmp_path):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as workbook:
        for name, figure in (("New", "=1+1"), ("Old", 3)):
            sheet = workbook.add_worksheet(name)
            sheet.write_row(0, 0, HEADINGS)
            for row in (1, 2):
                sheet.write_row(row, 0, [f"m{row}", *[figure] * 3])
    parts = unzipped(saved.getvalue())
    parts[SHEET] = parts[SHEET].replace(b"</f><v>0</v>", b"</f>")
    with pytest.raises(InputError, match=r"\[New\], row 2 \(cell B2"):
        load(tmp_path, zipped(parts))


@every_kind
@pytest.mark.parametrize("cell", [Shown(0.25), Shown(2, "0.00%"), Shown(0.25, "0.0%;[Red]-0.0%")])
def test_a_percentage_is_no_amount(tmp_path, kind, cell):
    with pytest.raises(InputError, match=rf"cell D2\).*'{cell.value:.0%}' is a percentage"):
        load(tmp_path, book(kind, [HEADINGS, ["a", 3, 100, cell]]))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb"])
@pytest.mark.parametrize("code", ['0"%"', r"0\%", "0.0_%", '0" % of plan"'])
def test_a_literal_percent_sign_does_not_scale(tmp_path, kind, code):
    rows = [HEADINGS, ["a", 3, 100, Shown(25, code)]]
    assert load(tmp_path, book(kind, rows)).markets[0].sd == 25


@every_kind
@pytest.mark.parametrize("heading", ["probability", "probability (%)"])
@pytest.mark.parametrize("share", [0.07, 0.01125, 1])
def test_a_percentage_is_a_probability(tmp_path, kind, heading, share):
    rows = [["name", "price", "distribution", "size", heading]]
    rows.append(["a", 3, "all or nothing", 40, Shown(share)])
    assert load(tmp_path, book(kind, rows)).markets[0].probability == pytest.approx(share)


@pytest.mark.parametrize("cell", [True, Shown(date(2024, 1, 2), "d-mmm"), Shown(time(6), "h:mm")])
def test_a_truth_value_or_a_date_is_no_amount(tmp_path, cell):
    with pytest.raises(InputError, match=r"cell D2\).*is not a number"):
        load(tmp_path, book("xlsx", [HEADINGS, ["a", 3, 100, cell]]))


@every_kind
def test_hidden_rows_and_columns_are_read_with_a_warning(tmp_path, kind):
    rows = [[*HEADINGS, "Note"], ["a", 3, 10, 1], ["b", 3, 20, 2], ["Total", "", 30]]
    scenario, notes = notes_of(tmp_path, book(kind, rows, hidden_row=2, hidden_column=3))
    assert [market.sd for market in scenario.markets] == [1, 2]
    assert "hidden row 3;" in notes
    assert "hidden column D ('sd')" in notes
    assert "hidden" not in notes_of(tmp_path, book(kind, rows, hidden_row=3, hidden_column=4))[1]


def test_a_row_of_no_height_is_hidden(tmp_path):
    parts = unzipped(book("xlsx", [HEADINGS, ["a", 3, 10, 1]]))
    parts[SHEET] = parts[SHEET].replace(b'<row r="2"', b'<row r="2" ht="0" customHeight="1"')
    assert "hidden row 2;" in notes_of(tmp_path, zipped(parts))[1]


@pytest.mark.parametrize(
    ("matrix", "cell"),
    [
        (",a,b ~ a,1,#N/A ~ b,0.5,1", "C2"),
        (",a,b ~ a,#DIV/0!,0.5 ~ b,0.5,1", "B2"),
        (",a,b ~ #REF!,1,0.5 ~ b,0.5,1", "A2"),
        (",a,b ~ #REF!,1,0.5 ~ #REF!,0.5,1", "A2"),
        (",a,#REF! ~ a,1,0.5 ~ b,0.5,1", "C1"),
        ("a,b ~ #REF!,#REF! ~ 0.5,1", "A2"),
        ("1,#REF! ~ 0.5,#REF!", "B1"),
        ("#REF! ~ 0.5,1 ~ 0,0,1", "A1"),
    ],
)
def test_an_error_in_a_matrix_is_not_filled_in(tmp_path, matrix, cell):
    with pytest.raises(InputError, match=rf"cell {cell}\).*is a spreadsheet's error"):
        load(tmp_path, TWO, demand='correlation = "o"', other=matrix)


@every_kind
@pytest.mark.parametrize(
    "rows",
    [
        [["#REF!", "a", "b", "Average"], ["a", 1, "", "=1+1"], ["b", Shown(0.4), Shown(1), "#N/A"]],
        [[1, Shown(0.4)], [Shown(0.4), 1]],
    ],
)
def test_a_matrix_may_hold_percentages_and_errors_that_are_not_read(tmp_path, kind, rows):
    scenario = load(tmp_path, TWO, demand='correlation = "o"', other=book(kind, rows))
    assert resolve(scenario).outlook.forecast.correlation[0, 1] == 0.4


def test_past_seasons_refuse_an_error_unless_it_is_named_as_missing(tmp_path):
    markets = "name,price ~ a,3 ~ b,3"
    seasons = "Year,a,b,c ~ 2020,1,2,#NUM! ~ 2021,#REF!,4,1 ~ 2022,5,#N/A,1 ~ 2023,7,8,1"
    with pytest.raises(InputError, match=r'cell B3\).*missing = "#REF!"'):
        load(tmp_path, markets, demand='history = "o"', other=seasons)
    demand = 'history = { path = "o", missing = "#REF!" }'
    scenario, notes = notes_of(tmp_path, markets, demand=demand, other=seasons)
    assert [market.values for market in scenario.markets] == [(1, 7), (2, 8)]
    assert "'#REF!' (1) and '#N/A' (1) as missing" in notes


def far_books():
    def xlsx(rows, change=lambda xml: xml, name=SHEET):
        parts = unzipped(book("xlsx", [HEADINGS, ["a", 3, 1, 1]]))
        xml = parts.pop(SHEET).decode().replace("</sheetData>", f"{rows}</sheetData>")
        links = "xl/_rels/workbook.xml.rels"
        parts[links] = parts[links].replace(SHEET.encode(), name.encode())
        return zipped(parts | {name: change(xml)})

    def prefixed(xml):
        return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")

    far = '<row r="1048576"><c t="n" r="XFD1048576"><v>1</v></c></row>'
    yield "attribute order", xlsx(far)
    yield "single quotes", xlsx(far.replace('"', "'"))
    yield "prefix", xlsx(far, prefixed)
    yield "other path", xlsx(far, name="xl/worksheets/data.part")
    yield "no address", xlsx(f'<row r="1048575"/><row>{"<c/>" * 16383}<c><v>1</v></c></row>')
    yield "not last", xlsx(far + '<row r="3"><c r="A3"><v>1</v></c></row>')
    yield "array", xlsx('<row><c r="A3"><f t="array" ref="A3:XFD1048576">1</f></c></row>')
    cell = ods_cell(1).replace("/>", ' table:number-columns-repeated="16384"/>')
    row = f'<table:table-row table:number-rows-repeated="1048576">{cell}</table:table-row>'
    yield "ods", ods_file(row)
    yield "xlsb", book("xlsb", [HEADINGS, *[[]] * 1048574, [""] * 16383 + [1]])


@pytest.mark.slow
def test_a_far_cell_is_refused_however_it_is_written(tmp_path):
    paths = []
    for name, data in far_books():
        paths.append(tmp_path / name)
        paths[-1].write_bytes(data)
    # A failure aborts the process, which must not be the one that runs the tests.
    code = (
        "import sys, seasonsim\nfor path in sys.argv[1:]:\n"
        "    try: seasonsim.read_history(path)\n"
        "    except seasonsim.InputError as error: print(error)"
    )
    result = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True)
    assert result.stdout.count("column XFD and row 1,048,576") == len(paths), result


def test_rows_out_of_order_are_never_lost(tmp_path):
    parts = unzipped(book("xlsx", [HEADINGS, ["a", 3, 10, 1], ["b", 3, 20, 1]]))
    _, second, third = re.findall(rb"<row.*?</row>", parts[SHEET])
    parts[SHEET] = parts[SHEET].replace(second + third, third + second)
    if version("python-calamine").startswith(("0.3.", "0.4.")):
        with pytest.raises(InputError, match="row 2 is out of order"):
            load(tmp_path, zipped(parts))
    else:
        assert [market.mean for market in load(tmp_path, zipped(parts)).markets] == [10, 20]


def test_a_far_dimension_or_an_empty_far_cell_does_no_harm(tmp_path):
    parts = unzipped(book("xlsx", [HEADINGS, ["a", 3, 10, 1]]))
    empty = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    parts[SHEET] = parts[SHEET].replace(b"A1:D2", b"A1:XFD1048576").replace(b"</sheetData>", empty)
    assert load(tmp_path, zipped(parts)).markets[0].mean == 10


@pytest.mark.parametrize("row", [0, 1, 2, 250])
@pytest.mark.parametrize("text", ["x" * 150_000, "a, b\n" * 30_000], ids=["word", "lines"])
def test_a_very_long_cell_is_refused_as_such(tmp_path, row, text):
    rows = [list(HEADINGS), *([f"m{at}", 3, 1, 1] for at in range(260))]
    rows[row][2] = text
    saved = io.StringIO()
    csv.writer(saved, quoting=csv.QUOTE_ALL).writerows(rows)
    message = f"row {row + 1}: has a cell of more than 131,072 characters"
    with pytest.raises(InputError, match=message):
        load(tmp_path, saved.getvalue())
    with pytest.raises(InputError, match=message):
        read_history(tmp_path / "m")
    with pytest.raises(InputError, match=message):
        load(tmp_path, TWO, demand='correlation = "o"', other=saved.getvalue())


LUMPY = (
    "name,price,distribution,values,probabilities ~ a,3,discrete,1; 9,0.9; 0.1 ~ b,3,discrete,1; 9,"
)


@pytest.mark.parametrize("sign", ["?", "unknown", "NA"])
def test_an_unknown_chance_does_not_become_an_equal_one(tmp_path, sign):
    with pytest.raises(InputError, match=r"cell E3.*leave it blank for equal chances"):
        load(tmp_path, LUMPY + sign)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (LUMPY, "blank cell E3 as equal chances"),
        ("name,price,distribution,mean,sd ~ a,3,gamma,5,1 ~ b,3,,5,1", "blank cell C3 as normal"),
    ],
)
def test_a_blank_that_may_be_a_merged_cell_is_pointed_out(tmp_path, table, words):
    assert words in notes_of(tmp_path, table)[1]


def test_a_row_of_units_can_say_that_a_spread_is_a_percentage(tmp_path):
    with pytest.raises(InputError, match=r"cell D2.*'sd' is a percentage"):
        load(tmp_path, "name,price,mean,sd ~ ,$,units,% ~ a,3,100,25")


def test_a_name_may_begin_like_an_error(tmp_path):
    assert load(tmp_path, "name,price,mean,sd ~ #N/A store,3,1,1").markets[0].name == "#N/A store"
