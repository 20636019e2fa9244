"""A list of balances, or an aged debtors' or creditors' report."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np

from seasonsim.files.tables.books import (
    check_one_currency,
    columns_of,
    dates_of,
    figures_of,
    lacking,
    only,
    open_rows,
    repeats,
    texts_of,
)
from seasonsim.files.tables.cells import folded, tidy
from seasonsim.files.tables.entries import EntryTable
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.numbers import is_missing
from seasonsim.files.tables.options import NamedBalances
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.settings.sections import Terms

Side = Literal["debtors", "creditors"]
BALANCE_FIELDS = {
    "name": "customer|customer name|customer full name|debtor|client|supplier|supplier name|vendor|"
    "vendor name|vendor display name|creditor|contact|contact name|account name|account|partner|"
    "party|company|description",
    "outstanding": "open balance|amount due|invoice amount due|balance due|"
    "amount outstanding|outstanding amount|"
    "outstanding balance|amount owed|owed|unpaid|due amount|remaining|balance",
    "amount": "total|invoice total|total due|gross|value",
    "paid": "amount paid|invoice amount paid|paid to date",
    "due": "due date|date due|payment due|due on|expected date",
    "date": "invoice date|bill date|document date|transaction date|issue date",
    "side": "type|kind|ledger",
    "status": "state",
    "number": "invoice number|invoice no|invoice|bill number|document number",
    "currency": "currency code|ccy",
}
_SIDES: dict[Side, re.Pattern[str]] = {
    "debtors": re.compile(r"\b(?:debtors?|receivables?|customers?|clients?|a ?r|sales ledger)\b"),
    "creditors": re.compile(r"\b(?:creditors?|payables?|suppliers?|vendors?|a ?p|bills?)\b"),
}
_CREDIT = re.compile(r"credit (?:note|memo)")
_CURRENT = re.compile(r"current|not (?:yet )?due|future|at date|within terms")
_AGED = re.compile(
    r"(?:\d+ (?:to )?\d+|(?:over |more than |up to )?\d+(?: and over| plus)?)(?: days?| months?)?"
    r"(?: overdue| past due)?|older|period \d"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?: \d+)?"
)
# These words name a report. The others of `_SIDES` may be part of a firm's name.
_REPORT = re.compile(r"\b(?:debtors?|creditors?|receivables?|payables?|a ?[pr]|sales ledger)\b")


def read_balances(grid: Grid, options: NamedBalances, today: date, terms: Terms) -> EntryTable:
    """Read what is owed, as `Today` takes it. Without due dates, those come from the terms."""
    table = find_table(grid)
    columns = columns_of(table, options, BALANCE_FIELDS, "balance")
    words = {
        at: folded(each) for at, each in enumerate(table.headings) if at not in columns.values()
    }
    current = [at for at, each in words.items() if _CURRENT.fullmatch(each)]
    aged = [at for at, each in words.items() if _AGED.fullmatch(each)]
    aged = aged or [at for at, each in words.items() if each in ("overdue", "past due")]
    amounts = only(columns, "outstanding", "amount")
    is_summary = bool(current or aged) and "due" not in columns
    # A total is trusted before its parts, some of which may have headings that are not known.
    amounts = amounts or {f"age {at}": at for at in (*current, *aged)}
    if not amounts:
        raise lacking(table, "amount", "what is owed")
    if not (is_summary or only(columns, "due", "date")):
        raise lacking(table, "due", "the date on which each is due")
    if "name" not in columns and not table.headings[0]:
        columns["name"] = 0
    names = _names(table, columns.get("name"), [*amounts.values()])
    table = open_rows(table, [*amounts.values()], columns.get("status"), "paid|settled")
    check_one_currency(table, columns.get("currency"))
    parts_now = {f"age {at}": at for at in current if is_summary}
    figures = figures_of(table, parts_now | amounts | only(columns, "paid"))
    paid = np.nan_to_num(figures.pop("paid", np.zeros(1)))
    owed: Floats = np.nansum([figures[key] for key in amounts], axis=0)
    if "outstanding" in figures:
        owed = np.nan_to_num(figures["outstanding"])
    elif "amount" in figures:
        owed = owed - np.sign(owed) * np.abs(paid)
    for lines in repeats(table, columns.get("number"), owed):
        if len({names[line] for line in table.rows[lines].tolist()}) == 1:
            owed[lines[1:]] = 0
            grid.note(
                "invoice_repeated", "counted once an invoice whose sum is on each of its lines"
            )
    kinds = texts_of(table, columns.get("side"))
    is_credit = np.array([bool(_CREDIT.search(folded(each))) for each in kinds], bool)
    if is_credit.any() and (owed >= 0).all():
        owed = np.where(is_credit, -owed, owed)
        grid.note("credit_notes_netted", "took off the credit notes, which have no minus sign")
    signs = _signs(table, options, columns, owed)
    days = np.where(signs * owed > 0, terms.customer_days, terms.supplier_days).tolist()
    dates = dates_of(table, only(columns, "due", *([] if is_summary else ["date"])))
    entries: list[dict[str, Any]] = []
    rows = []
    for row, line in enumerate(table.rows.tolist()):
        if is_summary:
            fresh = float(np.nansum([figures[f"age {at}"][row] for at in current]))
            parts = [
                (fresh, today + timedelta(days[row] // 2)),
                (owed[row] - fresh, today - timedelta(1)),
            ]
        else:
            due, issued = (dates.get(key, [None] * len(owed))[row] for key in ("due", "date"))
            if not due and issued:
                due = issued + timedelta(days[row])
                grid.note("due_by_terms", "took a balance with no due date as due by the terms")
            if not due and owed[row]:
                place = table.place(row, columns.get("due", columns.get("date", 0)))
                raise InputError(f"{place}: is blank; give the date on which it is due")
            parts = [(owed[row], due or today)]
        for amount, day in (each for each in parts if abs(each[0]) > 1e-9):
            entries.append({"name": names[line], "amount": float(signs[row] * amount), "due": day})
            rows.append(row)
    if is_summary:
        grid.note(
            "aged_without_dates",
            "has no due dates, so what is current is taken as due halfway through the terms, and "
            "the rest as overdue; a report by invoice would be more exact",
        )
    return EntryTable(entries, replace(table, rows=table.rows[rows], known={}), columns)


def _names(table: Table, column: int | None, amounts: list[int]) -> dict[int, str]:
    """Return each row's name, or else that of the row that heads its group."""
    names, group = {}, "balance"
    for row, own in zip(table.rows.tolist(), texts_of(table, column), strict=True):
        cells = table.grid.cells(row)
        if all(is_missing(cells[at]) for at in amounts if at < len(cells)):
            group = next(filter(None, map(tidy, cells)), group)
        names[row] = own or group
    return names


def side_in(text: str) -> Side | None:
    """Return the side of the ledger that some words name, unless they name both or neither."""
    found = [side for side, words in _SIDES.items() if words.search(folded(text))]
    return found[0] if len(found) == 1 else None


def _signs(table: Table, options: NamedBalances, columns: dict[str, int], owed: Floats) -> Floats:
    """Return what turns each figure into an amount, which is negative if the firm owes it."""
    grid, ones = table.grid, np.ones(len(owed))
    by_row = [*map(side_in, texts_of(table, columns.get("side")))]
    if not options.side and all(by_row) and len(set(by_row)) > 1:
        is_ours = np.array(by_row) == "creditors"
        return np.where(is_ours & (owed[is_ours].sum() > 0), -1.0, 1.0)
    titles = " ".join(grid.rows[: table.header]).replace("\x00", " ")
    about = [titles, grid.title, grid.name]
    clues = [" ".join(_REPORT.findall(folded(each))) for each in about]
    clues += [" ".join(table.headings), *about[1:], *filter(None, by_row[:1])]
    side = options.side or next(filter(None, map(side_in, clues)), None)
    is_our_form = {*map(folded, table.headings)} <= {"name", "amount", "due"}
    if not (side or is_our_form or not owed.any()):
        ways = (str(options.option("side", each)) for each in _SIDES)
        raise InputError(
            f"{grid.source}: does not say whether these sums are owed to the firm or by it. Give "
            f"{' or '.join(ways)}; or put one of those words in the file's name; or head its "
            "columns name, amount and due, with what the firm owes as negative"
        )
    # A list in our own form that has both signs says it all, whatever its file is called.
    is_signed = is_our_form and not options.side and (owed < 0).any()
    flips = side == "creditors" and owed.sum() > 0 and not is_signed
    if flips and not options.side:
        grid.note("read_as_creditors", "read as money that the firm owes", weight="minor")
    return -ones if flips else ones
