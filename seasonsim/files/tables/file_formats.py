"""Opening a file of any accepted kind, by its contents and whatever its name ends in."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from seasonsim.files.tables.cells import stored
from seasonsim.files.tables.compression import is_packed, unpacked
from seasonsim.files.tables.delimited import read_delimited
from seasonsim.files.tables.encodings import choose_encoding
from seasonsim.files.tables.grid import JOINT, Grid, find_sheet
from seasonsim.files.tables.options import NamedTable, TableOptions
from seasonsim.files.tables.parquet import read_parquet
from seasonsim.files.tables.web_tables import is_markup, markup_tables
from seasonsim.files.text import read_bytes
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

# How a zip archive (xlsx, xlsb or ods) and an xls file begin.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grid(path: Path, options: NamedTable) -> Grid:
    """Read the one table that a file holds, or the first of several."""
    wanted = [] if options.sheet is None else [options.sheet]
    grids = sheets_in(path, read_bytes(path), options, wanted)
    first, *others = (each for sheets in grids for each in sheets)
    note_other_sheets([first], others)
    return first


def other_sheets_hint(read: Sequence[Grid], others: Sequence[Grid]) -> str:
    """Say that a file has more tables than those that are read, and how to choose them."""
    if not others:
        return ""
    names, rest = (listing((repr(grid.title) for grid in each), 12) for each in (read, others))
    return (
        f"read the sheet{'s' if len(read) > 1 else ''} {names}; to read another, give "
        f"{read[0].options.option('sheet', others[0].title)} (the file also has {rest})"
    )


def note_other_sheets(read: Sequence[Grid], others: Sequence[Grid]) -> None:
    """Give the hint about other sheets as a note, and with any error about what a table lacks."""
    if hint := other_sheets_hint(read, others):
        read[0].other_sheets = hint
        read[0].note("other_sheets", hint, read[0].options.option("sheet", others[0].title))


def sheets_in(
    path: Path, data: bytes, options: TableOptions, wanted: Sequence[str | int]
) -> Iterator[list[Grid]]:
    """Yield the sheets of a file, or of each file in an archive: those `wanted`, or else all.

    The sheets with figures come first. In an archive of several files, `wanted` chooses files.
    """
    if not is_packed(data):
        yield _sheets(path, data, options, wanted)
        return
    members = unpacked(path, data)
    if len(members) > 1 and wanted:
        names = [name.stem for name in members]
        chosen = [list(members)[find_sheet(path, names, each)] for each in wanted]
        members, wanted = {name: members[name] for name in chosen}, []
    for name, contents in members.items():
        yield _sheets(name, contents, options, wanted)


def _sheets(
    path: Path, data: bytes, options: TableOptions, wanted: Sequence[str | int]
) -> list[Grid]:
    if data.startswith(_WORKBOOKS):
        return _read_workbook(path, data, options, wanted)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        grids = [read_parquet(path, data, options)]
    else:
        encoding, note = choose_encoding(path, data, options)
        if is_markup(data, encoding):
            grids = markup_tables(path, data.decode(encoding), options)
        else:
            grids = [read_delimited(path, data, encoding, options)]
        for grid in grids if note else ():
            grid.note("encoding_guessed", note, options.option("encoding"), weight="minor")
    if len(grids) > 1:
        titles = [grid.title for grid in grids]
        chosen = [grids[find_sheet(path, titles, each)] for each in wanted]
        return chosen or sorted(grids, key=lambda grid: -len(grid.rows))
    if wanted:
        raise InputError(f"{path}: is one table, which has no sheets; leave the sheet out")
    grids[0].title = path.name.partition(".")[0] if path.suffix == ".gz" else path.stem
    return grids


def _read_workbook(
    path: Path, data: bytes, options: TableOptions, wanted: Sequence[str | int]
) -> list[Grid]:
    # A scenario with only text tables should not wait for the libraries that read workbooks.
    from seasonsim.files.tables.workbooks.sheet import read_sheets

    grids = []
    for name, values, survey in read_sheets(path, data, wanted):
        rows = [JOINT.join(map(stored, row)) for row in values]
        grids.append(grid := Grid(f"{path} [{name}]", path.name, rows, options, title=name))
        grid.hidden_rows, grid.hidden_columns = survey.hidden_rows, survey.hidden_columns
        if survey.caveat:
            grid.note("cells_unchecked", survey.caveat)
    return grids
