"""The pages. Drawing one changes nothing, and starts no study."""

from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from seasonsim.app.forms.fields import SECTIONS, SETTINGS, TABLES
from seasonsim.app.forms.new_day import day_fields, day_remarks
from seasonsim.app.forms.reading_options import OPTIONS, ROLES, choice_text, options_of
from seasonsim.app.forms.what_if import ACROSS
from seasonsim.app.jobs import files_to_test
from seasonsim.app.storage.results import kept_in
from seasonsim.app.templating import rendered
from seasonsim.app.web.guard import TOO_LARGE
from seasonsim.app.web.layout import QUESTIONS, STEPS, STUDIES, TITLES, problems, sheet_of
from seasonsim.app.web.requests import MOST_FILES, workspace_of
from seasonsim.app.web.uploads import day_texts
from seasonsim.app.work.reading import Reading
from seasonsim.app.work.runs import FILES
from seasonsim.app.workspace import Workspace
from seasonsim.model.limits import MAX_FILE_BYTES
from seasonsim.model.scenario import resolve
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES
from seasonsim.studies.common.standard_stresses import standard_stresses

_FIRST_TRIED = [
    *ACROSS,
    *(f"firm.{key}" for key in ("opening_cash", "credit_limit", "overhead", "annual_borrow_rate")),
    *(f"terms.{key}" for key in ("deposit", "supplier_days", "lead_days")),
]
_OF_A_FIRM = ("firm", "answer", "what-if", "download", "update", "match", "history", *STUDIES)


def _fields(workspace: Workspace, query: Mapping[str, str], step: str = "") -> dict[str, Any]:
    draft, at, wide = workspace.draft, query.get("at", "")[:100], query.get("wide", "")
    return {
        "draft": draft,
        "remarks": draft.checked.remarks,
        "problems": problems(draft.checked.remarks, step),
        "sheets": {x: sheet_of(draft, x, at, x == wide) for x in (*TABLES, "stock")},
        "settings": SETTINGS,
        "steps": STEPS,
        "questions": QUESTIONS,
        "step": step,
        "at": at,
        "wide": wide,
    }


def _what_if(workspace: Workspace) -> dict[str, Any]:
    firm = workspace.firm.state.what_if
    if firm.baseline.checked.scenario is None:
        return {"remarks": None}
    # The seed, the futures and the horizon stay, so that both sides meet the same futures.
    fields = {place: field for place, field in SETTINGS.items() if "." in place}
    return {
        "draft": firm.baseline,
        "remarks": firm.remarks,
        "problems": problems(firm.remarks),
        "step": "",
        "fields": fields | ACROSS,
        "first": _FIRST_TRIED,
        "sections": SECTIONS,
        "titles": TITLES,
    }


def _study(workspace: Workspace, study: str) -> dict[str, Any]:
    state, policies, stresses = workspace.firm.state, {}, []
    if scenario := state.draft.checked.scenario:
        policies = {x.label: x.name or PLAIN_NAMES[x.kind] for x in scenario.policies}
        stresses = [*scenario.stresses, *standard_stresses(resolve(scenario).outlook)]
    likeliest = {"policies": [workspace.firm.runs.hints.recommended], "standard": True}
    return {
        "policies": policies,
        "stresses": list(dict.fromkeys(stress.name for stress in stresses)),
        "asked": state.asked.get(study, likeliest),
        "history": [each.rpartition("/")[2] for each in files_to_test(state)],
    }


async def _sales(reading: Reading) -> dict[str, Any]:
    texts, preview = reading.upload.texts, await reading.preview()
    options, remarks = options_of(texts)

    def columns(found: Any) -> list[str]:
        return [str(each) for each in (found if isinstance(found, list) else [found]) if each]

    return {
        "sales": reading.upload,
        "preview": preview,
        "remarks": remarks,
        "options": OPTIONS,
        "roles": ROLES,
        "choice_text": choice_text,
        "chosen": {role: columns(role in texts and options.get(role)) for role in ROLES},
        "found": {role: columns(preview.options.get(role)) for role in ROLES},
    }


async def _update(workspace: Workspace) -> dict[str, Any]:
    draft, reading = workspace.draft, workspace.reading
    if not reading or (reading.upload.purpose, reading.upload.firm) != (
        "update",
        workspace.firm.folder.path.name,
    ):
        return {"draft": draft, "review": None}
    review = await reading.review(draft)
    texts = day_texts(draft, reading.upload, review)
    own = {"fields": day_fields(draft), "texts": texts, "remarks": day_remarks(draft, texts)[1]}
    return {"draft": draft, "review": review, "sales": reading.upload, **own}


async def _values(workspace: Workspace, page: str, query: Mapping[str, str]) -> dict[str, Any]:
    """Return what a page's template needs, beyond what all have."""
    match page:
        case "start":
            return {
                "firms": workspace.data.firms(),
                "deleted": workspace.data.deleted(),
                "query": query,
            }
        case "sales" if workspace.reading:
            return await _sales(workspace.reading)
        case "firm":
            return _fields(
                workspace, query, step if (step := query.get("step", "")) in STEPS else ""
            )
        case "what-if":
            return _what_if(workspace)
        case "update":
            return await _update(workspace)
        case "match":
            return {"given": workspace.unmatched, "tables": TABLES, "titles": TITLES}
        case "history":
            folder = workspace.firm.folder
            return {
                "versions": folder.versions(),
                "results": kept_in(workspace.firm.runs.folder),
                "exports": folder.sales(),
                "files": FILES,
            }
    return _fields(workspace, query) | _study(workspace, page) if page in STUDIES else {}


async def _page(request: Request) -> Response:
    workspace = workspace_of(request)
    page = request.path_params.get(
        "page", "answer" if workspace.opened and workspace.is_chosen else "start"
    )
    if page not in ("start", "sales", *_OF_A_FIRM):
        raise HTTPException(404)
    needs = {"start": True, "sales": workspace.reading, "match": workspace.unmatched}
    if not needs.get(page, workspace.opened):
        return RedirectResponse("/start", 303)
    html = rendered(
        f"pages/{'study' if page in STUDIES else page}.html",
        **await _values(workspace, page, request.query_params),
        page=page,
        workspace=workspace,
        studies=STUDIES,
        limit=(MAX_FILE_BYTES, TOO_LARGE, MOST_FILES),
    )
    return HTMLResponse(html)


async def _report_style(request: Request) -> Response:
    return Response(rendered("report.css"), media_type="text/css")


ROUTES = [Route("/", _page), Route("/report.css", _report_style), Route("/{page}", _page)]
