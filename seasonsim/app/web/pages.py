"""The pages. Drawing one changes nothing and starts nothing."""

from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from seasonsim.app.forms.fields import SECTIONS, SETTINGS, TABLES
from seasonsim.app.forms.reading_options import OPTIONS, ROLES, choice_text, options_of
from seasonsim.app.forms.what_if import ACROSS
from seasonsim.app.templating import rendered
from seasonsim.app.web.guard import TOO_LARGE
from seasonsim.app.web.layout import STUDIES, TITLES, problems, sheet_of
from seasonsim.app.web.requests import workspace_of
from seasonsim.app.workspace import Sales, Workspace
from seasonsim.model.limits import MAX_FILE_BYTES
from seasonsim.model.scenario import resolve
from seasonsim.studies.common.standard_stresses import standard_stresses

_FIRST_TRIED = [
    *(f"firm.{key}" for key in ("opening_cash", "credit_limit", "overhead")),
    *ACROSS,
    *(f"terms.{key}" for key in ("deposit", "supplier_days", "lead_days")),
]


def _firm(workspace: Workspace, at: str, wide: str) -> dict[str, Any]:
    draft = workspace.firm.baseline
    return {
        "remarks": draft.checked.remarks,
        "problems": problems(draft.checked.remarks),
        "sheets": {table: sheet_of(draft, table, at, table == wide) for table in TABLES},
        "titles": TITLES,
        "sections": SECTIONS,
        "at": at,
        "wide": wide,
    }


def _what_if(workspace: Workspace) -> dict[str, Any]:
    firm = workspace.firm
    if firm.baseline.checked.scenario is None:
        return {"remarks": None}
    # The seed, the futures and the horizon stay, so that both sides meet the same futures.
    fields = {place: field for place, field in SETTINGS.items() if "." in place}
    return {
        "remarks": firm.remarks,
        "problems": problems(firm.remarks),
        "fields": fields | ACROSS,
        "first": _FIRST_TRIED,
        "sections": SECTIONS,
        "titles": TITLES,
    }


def _study(workspace: Workspace, study: str) -> dict[str, Any]:
    if (scenario := workspace.firm.baseline.checked.scenario) is None:
        return {"policies": None}
    run = workspace.current_runs().get("compare")
    likeliest = {"policies": [run.answer.recommended]} if run and run.answer else {}
    stresses = [*scenario.stresses, *standard_stresses(resolve(scenario).outlook)]
    return {
        "policies": [policy.label for policy in scenario.policies],
        "stresses": list(dict.fromkeys(stress.name for stress in stresses)),
        "asked": workspace.asked.get(study, likeliest),
    }


def _sales(sales: Sales) -> dict[str, Any]:
    options, remarks = options_of(sales.texts)

    def columns(found: Any) -> list[str]:
        return [str(each) for each in (found if isinstance(found, list) else [found]) if each]

    return {
        "sales": sales,
        "remarks": remarks,
        "options": OPTIONS,
        "roles": ROLES,
        "choice_text": choice_text,
        "chosen": {role: columns(role in sales.texts and options.get(role)) for role in ROLES},
        "found": {role: columns(sales.preview.options.get(role)) for role in ROLES},
    }


async def _page(request: Request) -> Response:
    workspace, query = workspace_of(request), request.query_params
    page = request.path_params.get("page", "answer" if workspace.what_if else "start")
    if page not in ("start", "sales", "firm", "answer", "what-if", "download", *STUDIES):
        raise HTTPException(404)
    if not (workspace.sales if page == "sales" else workspace.what_if) and page != "start":
        return RedirectResponse("/start", 303)
    values: dict[str, Any] = {}
    if page == "firm":
        values = _firm(workspace, query.get("at", "")[:100], query.get("wide", ""))
    elif page == "what-if":
        values = _what_if(workspace)
    elif page in STUDIES:
        values = _study(workspace, page)
    elif page == "sales" and workspace.sales:
        values = _sales(workspace.sales)
    html = rendered(
        f"pages/{'study' if page in STUDIES else page}.html",
        page=page,
        workspace=workspace,
        studies=STUDIES,
        limit=(MAX_FILE_BYTES, TOO_LARGE),
        **values,
    )
    return HTMLResponse(html)


async def _report_style(request: Request) -> Response:
    return Response(rendered("report.css"), media_type="text/css")


ROUTES = [Route("/", _page), Route("/report.css", _report_style), Route("/{page}", _page)]
