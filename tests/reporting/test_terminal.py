import subprocess
import sys

import pytest
from rich.cells import cell_len

from seasonsim.model.text import printable
from seasonsim.reporting.terminal import module_of, print_result
from seasonsim.reporting.toolkit.document import Table
from tests.reporting.cases import HOSTILE, STUDIES, result


@pytest.fixture
def printed(capsys, monkeypatch):
    def run(name, columns=80, details=True):
        monkeypatch.setenv("COLUMNS", str(columns))
        monkeypatch.delenv("FORCE_COLOR", raising=False)
        print_result(result(name), "s.toml", (), {}, details, used=9)
        return capsys.readouterr().out

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_result_fits_80_columns(name, printed):
    lines = printed(name).splitlines()[:-1]
    assert max(map(cell_len, lines)) <= 80
    assert all(line == line.rstrip(" ") for line in lines)
    assert "Assumptions" in lines


@pytest.mark.parametrize("name", STUDIES)
def test_every_result_fits_a_screen_and_ends_with_a_command(name, printed):
    *lines, why, command = printed(name, details=False).splitlines()
    assert len(lines) + 2 <= 40 - 9
    assert max(map(cell_len, lines)) <= 80
    assert (why[:5], command[:12]) == ("Next,", "  seasonsim ")
    answer = module_of(result(name), "terminal").screen(result(name)).answer[0]
    assert printable(answer)[:20] in " ".join(lines[-11:])


@pytest.mark.parametrize("columns", [20, 80])
@pytest.mark.parametrize("name", ["full", "hostile", "plan", "trace", "grid"])
def test_no_number_is_cut_or_broken(name, columns, printed):
    study, text = result(name), printed(name, columns)
    figures = [
        line
        for table in module_of(study, "terminal").printed(study)
        if isinstance(table, Table)
        for row in table.rows
        for column, cell in zip(table.columns, row, strict=True)
        if column.numeric
        for line in (cell.text, *cell.details)
    ]
    assert figures
    assert [figure for figure in figures if figure not in text] == []


def test_names_are_not_markup_and_cannot_drive_the_terminal(printed):
    text = printed("hostile", 400)
    assert HOSTILE[2] in text
    assert r"bell\x07 escape\x1b[2J" in text
    assert not set(text) & {"\x07", "\x1b"}


def test_a_ledger_is_dated(printed):
    rows = [line.split() for line in printed("trace").splitlines()]
    assert ["120", "1", "Supplier", "-300", "-1", "1,299"] in rows


def test_printing_loads_neither_matplotlib_nor_pandas():
    studies = ("compare", "plan", "reserve", "stress", "sweep", "trace")
    modules = ", ".join(f"seasonsim.reporting.{study}.terminal" for study in studies)
    code = (
        f"import sys, seasonsim.reporting.terminal, {modules}; "
        "print({'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
