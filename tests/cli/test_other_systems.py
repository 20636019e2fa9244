"""What the program assumes of Windows and of spreadsheets, seen through mocks."""

import csv
import errno
import io
import os
import subprocess
import sys
from types import SimpleNamespace

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

import seasonsim
from seasonsim.cli import console, history_options
from seasonsim.files import locking, workbook
from seasonsim.files.writing import csv_text, unguarded
from seasonsim.model import command_lines
from seasonsim.reporting.toolkit import printing
from tests.support import ROOT, shop


def on_windows(monkeypatch, module):
    monkeypatch.setattr(
        module, "sys", SimpleNamespace(platform="win32", stdout=sys.stdout, exit=sys.exit)
    )


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("--stress=late payers", '"--stress=late payers"'),
        (r"C:\Users\Ann\firm.toml", r'"C:\Users\Ann\firm.toml"'),
        ("my firm\\", '"my firm\\\\"'),
        ('5" nails & co!', '"5"" nails & co!"'),
        ("--vary=overhead=1:2:3", "--vary=overhead=1:2:3"),
    ],
)
def test_a_command_for_windows_has_no_single_quotes(word, written, monkeypatch):
    on_windows(monkeypatch, command_lines)
    assert command_lines.joined(["seasonsim", word]) == f"seasonsim {written}"


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_posix_shell_gets_each_word_as_it_was():
    words = ["a b", "it's", '"$HOME"', "*", "`x`!", "a\\b", "--a=b c", "~", "", "a;b", "#"]
    printed = subprocess.check_output(
        f"printf '%s\\n' {command_lines.joined(words)}", shell=True, text=True
    )
    assert printed.splitlines() == words


def test_no_page_joins_commands_in_a_way_that_powershell_5_refuses():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    assert [page.name for page in pages if "&&" in page.read_text(encoding="utf-8")] == []


def test_an_old_console_is_written_to_by_its_own_renderer(monkeypatch, capsys):
    rendered = []

    class Old(Console):
        def _write_buffer(self):
            rendered.extend(segment.text for segment in self._buffer)
            self._buffer.clear()

    monkeypatch.setattr(
        printing, "new_console", lambda: Old(force_terminal=True, legacy_windows=True)
    )
    assert printing.print_elements("Title", "Scope", ["Words"]) == 4
    assert "".join(rendered) == "Title\nScope\n\nWords\n"
    assert capsys.readouterr().out == ""


def test_a_closed_pipe_on_windows_ends_quietly(monkeypatch, capsys):
    monkeypatch.setattr(console, "_discard", lambda stream: None)
    with pytest.raises(OSError, match="Invalid"), console.checked_output():
        raise OSError(errno.EINVAL, "Invalid argument")
    on_windows(monkeypatch, console)
    with pytest.raises(SystemExit, match="1"), console.checked_output():
        raise OSError(errno.EINVAL, "Invalid argument")
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("errors", "waits"),
    [([PermissionError] * 9999, False), ([FileExistsError] * 200 + [PermissionError] * 3, True)],
)
def test_on_windows_only_another_writer_is_waited_for(errors, waits, monkeypatch, tmp_path):
    slept, to_raise = [], iter(errors)

    def opening(*given):
        if error := next(to_raise, None):
            raise error(errno.EACCES, "Access is denied")
        return os.open(*given)

    monkeypatch.setattr(locking, "_acquire", locking._acquire_file)
    monkeypatch.setattr(locking, "os", SimpleNamespace(**vars(os) | {"open": opening}))
    monkeypatch.setattr(
        locking, "time", SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept))
    )
    if waits:
        with locking.locked(tmp_path):
            assert len(slept) == len(errors)
    else:
        with (
            pytest.raises(seasonsim.InputError, match="cannot write there"),
            locking.locked(tmp_path),
        ):
            pass
        assert sum(slept) < 1


def test_on_windows_a_star_is_expanded_only_where_files_are_named(monkeypatch, tmp_path):
    given = {}
    command = sys.modules["seasonsim.cli.app"]
    monkeypatch.setattr(command, "app", given.update)
    monkeypatch.setattr(command.signal, "signal", lambda *_: None)
    command.main()
    assert given["windows_expand_args"] is False
    files = [tmp_path / name for name in ("2023.csv", "2024.csv")]
    for file in files:
        file.touch()
    on_windows(monkeypatch, history_options)
    assert history_options._matching([tmp_path / "20*.csv", tmp_path / "no*"]) == [
        *files,
        tmp_path / "no*",
    ]


@settings(max_examples=300)
@given(st.text("a;=+@-1'\" ,\t\n", max_size=8) | st.just("North;=1+1"))
def test_no_way_of_splitting_a_line_makes_a_formula_of_a_name(name):
    text = csv_text([["first", name, "last"], [name, "last"]])
    (_, read, _), _ = csv.reader(io.StringIO(text, newline=""))
    assert unguarded(read) == name
    for separator in ",;\t":
        cells = [
            cell
            for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator)
            for cell in row
        ]
        assert [cell for cell in cells if cell.strip().startswith(("=", "+", "@"))] == []


def test_a_list_of_numbers_needs_no_guard():
    assert csv_text([["1; -2.5; -3e-05", -4.0, None]]) == '"1; -2.5; -3e-05",-4,\r\n'


def test_rows_past_the_limit_of_a_sheet_go_on_in_the_next(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 12)
    result = seasonsim.trace(shop(), ["snp"])
    book = openpyxl.load_workbook(seasonsim.save(result, tmp_path).with_name("tables.xlsx"))
    sheets = [list(book[name].values) for name in book.sheetnames if name.startswith("ledger")]
    assert len(sheets[0]) == 12
    assert len({rows[0] for rows in sheets}) == 1 < len(sheets)
    assert [row[3] for rows in sheets for row in rows[1:]] == [
        e.event for e in result["snp"].events
    ]
