"""The part of a page that shows results, and is drawn again as they come."""

from seasonsim.app.jobs import own_order
from seasonsim.app.templating import rendered
from seasonsim.app.web.layout import STUDIES, problems
from seasonsim.app.work.rough import Figures
from seasonsim.app.work.runs import FILES, Run
from seasonsim.app.workspace import Workspace
from seasonsim.model.scenario import Scenario
from seasonsim.reporting.toolkit.cells import (
    INTERVALS,
    POLICY,
    marking_idle,
    money_cell,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES
from seasonsim.reporting.what_if.tables import CHANGES, changes_of
from seasonsim.studies.common.profit import FUNDED, Profit
from seasonsim.studies.common.wording import counted

# The tests that a comparison's files hold, once they have been run.
ADDED = {"order": "your order", "stress": "the stresses", "reserve": "the reserve"}
ADDED |= {"credit": "the credit line", "full": "the levers, with a reserve and stresses"}
# Each page that has results, with the jobs that it shows.
SHOWN: dict[str, tuple[str, ...]] = {
    "answer": ("compare", "order"),
    "what-if": ("compare", "what-if", "alternatives"),
    "download": ("compare", *ADDED, *STUDIES, "what-if", "alternatives"),
    **{study: (study,) for study in STUDIES},
    "credit": ("credit", "compare"),
}


def start_shown(workspace: Workspace, page: str) -> None:
    """Start the jobs that a page runs unasked, and fetch the results that it has on disk."""
    jobs, runs = workspace.jobs(), workspace.firm.runs
    # A what-if runs the firm as it is beside the change.
    unasked = "what-if" if page == "what-if" and "what-if" in jobs else "compare"
    for name in (each for each in SHOWN[page] if each in jobs):
        if name == unasked or runs.is_kept(jobs[name]):
            runs.start(jobs[name])


def live_html(workspace: Workspace, page: str) -> str:
    """Return the results for the inputs as they are now, or else why there are none."""
    state, runs, jobs = workspace.firm.state, workspace.current_runs(), workspace.jobs()
    if (scenario := state.draft.checked.scenario) is None:
        return rendered(
            "live/blocked.html", problems=problems(state.draft.checked.remarks), step=""
        )
    run = runs.get("what-if" if page == "what-if" and "what-if" in jobs else "compare")
    answer = runs["compare"].answer if "compare" in runs else None
    decision = answer and answer.decision
    return rendered(
        f"live/{'study' if page in STUDIES else page}.html",
        page=page,
        state=state,
        runs=runs,
        jobs=jobs,
        table=run and _figures_table(scenario, run),
        decision=decision,
        remarks=decision and page == "answer" and own_order(state, decision)[1],
        files=FILES,
        added=ADDED,
        studies=STUDIES,
    )


def _figures_table(scenario: Scenario, run: Run) -> Table | None:
    """Return every policy's figures from the same futures: all, or until then the first few."""
    if not (figures := run.answer.figures if run.answer else run.rough):
        return None
    profit = Profit.of(figures.outcomes.values())
    headings = ["Chance of lasting", profit.heading]
    if figures.changes:
        headings = [
            "Lasts as it is",
            "Lasts with it",
            CHANGES[0].heading,
            "Profit a year with it",
            CHANGES[1].heading,
        ]
    rows = []
    for policy in scenario.policies:
        plain = PLAIN_NAMES[policy.kind]
        name = (
            Cell(policy.label)
            if policy.name or plain == policy.kind
            else Cell(plain, [policy.kind])
        )
        cells = _cells(scenario, figures, policy.label, profit) or [Cell("to come")] * len(headings)
        rows.append([name, *cells])
    futures, note = (
        counted(figures.futures, "future"),
        f"{INTERVALS} {FUNDED} It is before interest and tax.",
    )
    if figures.changes:
        note += " A gain is after interest. A change is paired, future by future."
    if figures.untuned:
        note += f" The {figures.untuned[0]} policy is not yet tuned to these figures."
    title = f"On the same {futures}" if run.answer else f"Rough: from the first {futures} only"
    return Table(title, [POLICY, *map(Column, headings)], rows, note)


def _cells(scenario: Scenario, figures: Figures, name: str, profit: Profit) -> list[Cell]:
    sides = [each[name] for each in (figures.outcomes, figures.changes) if name in each]
    if not sides:
        return []
    lasting = [
        marking_idle(survival_cell(x.survival, scenario.firm.survival_target), x) for x in sides
    ]
    earned = money_cell(profit.shown(sides[-1]), scenario.currency)
    if not figures.changes:
        return [*lasting, earned]
    safer, gain = changes_of(figures.changes[name], scenario.currency)
    return [*lasting, safer, earned, gain]
