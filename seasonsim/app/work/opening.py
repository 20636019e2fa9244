"""Opening a scenario as a draft."""

from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path, PurePosixPath
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import OF_A_FIT, OF_TODAY, SECTIONS, TABLES, Field
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.work.calls import Report
from seasonsim.files import starter
from seasonsim.files.scenario_file import Loader
from seasonsim.model.errors import InputError
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.validation import SettingsError


@worded(as_field)
def draft_of(loader: Loader) -> Draft:
    """Return a scenario's draft. Settings may be wrong or missing, if fields can show that."""
    settings: dict[str, Any] = {}
    try:
        settings = loader.settings(keeps_unfilled=True)
        draft = Draft.of(
            Scenario(**settings).model_dump(mode="json", exclude_unset=True, exclude_none=True)
        )
    except SettingsError as error:
        if (
            not (settings and _has_fields(settings))
            or (draft := Draft.of(settings)).checked.scenario
        ):
            raise loader.placed(error) from None
    return replace(draft, notes=loader.notes)


def _has_fields(settings: Mapping[str, Any]) -> bool:
    """Whether a form would leave none of these settings out."""

    def fits(fields: Mapping[str, Field], entry: object) -> bool:
        return isinstance(entry, dict) and all(
            key in fields
            and (fields[key].takes_pairs or key == "correlation" or not isinstance(value, dict))
            for key, value in entry.items()
        )

    if isinstance(today := settings.get("today"), dict):
        own = {key: value for key, value in today.items() if key not in OF_TODAY}
        settings = {**settings, "today": own, **{key: today.get(key, []) for key in OF_TODAY}}
    groups = {name: fields for name, fields in SECTIONS.items() if name}
    groups |= {} if "products" in settings else {"product": TABLES["products"]}
    lists = {name: settings.get(name, []) for name in TABLES}
    own = {key: value for key, value in settings.items() if key not in {*groups, *lists, *OF_A_FIT}}
    return (
        fits(SECTIONS[""], own)
        and all(fits(fields, settings.get(name, {})) for name, fields in groups.items())
        and all(isinstance(entries, list) for entries in lists.values())
        and all(fits(TABLES[name], entry) for name, entries in lists.items() for entry in entries)
    )


def example() -> Draft:
    """Return the starter."""
    with as_file(files(starter) / "scenario.toml") as file:
        return draft_of(Loader(file))


@worded(as_field)
def dropped_scenario(report: Report, paths: Sequence[Path]) -> Draft:
    """Return the draft of the one scenario among some files. It may name only those files."""
    names = [path.name for path in paths]
    scenario, *others = (name for name in names if name.lower().endswith(".toml"))
    if others:
        raise InputError(f"{scenario} and {others[0]} are both scenarios; open one at a time")

    def locate(path: str) -> Path:
        if (name := PurePosixPath(path).name) not in names:
            raise InputError(
                f"names {path!r:.100}, which was not opened with it. Choose the scenario and its "
                "tables together"
            )
        return Path(name)

    with chdir(paths[0].parent):
        return draft_of(Loader(Path(scenario), locate))
