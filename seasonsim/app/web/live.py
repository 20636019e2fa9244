"""The part of a page that shows results, and is drawn again as they come."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from seasonsim.app.templating import rendered
from seasonsim.app.web.layout import STUDIES, problems
from seasonsim.app.work.calls import Figures
from seasonsim.app.work.runs import FILES, Run
from seasonsim.app.workspace import Workspace
from seasonsim.model.scenario import Scenario
from seasonsim.reporting.toolkit.cells import INTERVALS, POLICY, money_cell, survival_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.what_if.tables import CHANGES, changes_of
from seasonsim.studies.common.profit import FUNDED
from seasonsim.studies.common.wording import counted

# Each page that has results, with the jobs that start without being asked for.
SHOWN: dict[str, tuple[str, ...]] = {
    "answer": ("compare",),
    "what-if": ("compare", "what-if"),
    "download": ("compare",),
    **dict.fromkeys(STUDIES, ()),
}


def live_html(workspace: Workspace, page: str) -> str:
    """Return the results for the inputs as they are now, or else why there are none."""
    firm, runs = workspace.firm, workspace.current_runs()
    checked = firm.baseline.checked
    if checked.scenario is None:
        return rendered("live/blocked.html", problems=problems(checked.remarks))
    sides = {"": (checked.scenario, runs.get("compare"))}
    tried = firm.draft.checked.scenario
    is_changed = firm.draft.identity != firm.baseline.identity
    if page == "what-if" and tried and is_changed:
        sides = {"Baseline": sides[""], "What if": (tried, runs.get("what-if"))}
    return rendered(
        f"live/{'study' if page in STUDIES else page}.html",
        page=page,
        runs=runs,
        jobs=workspace.jobs(),
        table=_side_by_side({name: (s, run) for name, (s, run) in sides.items() if run}),
        is_changed=is_changed,
        changes=list(firm.described()),
        has_errors=bool(firm.remarks.errors),
        files=FILES,
        studies=STUDIES,
    )


def _side_by_side(sides: Mapping[str, tuple[Scenario, Run]]) -> Table | None:
    """Return every side's figures from the same futures: all, or until then the first few."""
    is_final = all(run.answer for _, run in sides.values())
    found = [
        run.answer.figures if is_final and run.answer else run.rough for _, run in sides.values()
    ]
    figures = [each for each in found if each]
    if not figures or len(figures) < len(sides):
        return None
    firms = [scenario for scenario, _ in sides.values()]
    rows = [
        [Cell(policy.label), *_cells(policy.label, firms, figures)] for policy in firms[0].policies
    ]
    headings = [
        f"{measure}: {side.lower()}" if side else measure
        for measure in ("Chance of lasting", "Funded profit a year")
        for side in sides
    ]
    futures = counted(figures[0].futures, "future")
    title = f"On the same {futures}" if is_final else f"Rough: from the first {futures} only"
    note = f"{INTERVALS} {FUNDED} It is before interest and tax."
    columns = [POLICY, *map(Column, headings)]
    if changes := figures[-1].changes:
        rows = [[*row, *changes_of(changes[row[0].text], firms[0].currency)] for row in rows]
        columns, note = columns + CHANGES, f"{note} A gain is after interest, and is paired."
    return Table(title, columns, rows, note)


def _cells(name: str, firms: Sequence[Scenario], figures: Sequence[Figures]) -> list[Cell]:
    if any(name not in each.survival for each in figures):
        return [Cell("to come")] * 2 * len(figures)
    pairs = list(zip(firms, figures, strict=True))
    lasting = [survival_cell(each.survival[name], f.firm.survival_target) for f, each in pairs]
    return [
        *(
            replace(cell, details=[*cell.details, *(["mostly idle"] if name in each.idle else [])])
            for cell, each in zip(lasting, figures, strict=True)
        ),
        *(money_cell(each.profit[name], firm.currency) for firm, each in pairs),
    ]
