"""Opening a scenario as a draft."""

from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path, PurePosixPath

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.pasting import without_file_advice
from seasonsim.app.work.calls import Report
from seasonsim.files import starter
from seasonsim.files.scenario_file import Loader
from seasonsim.model.errors import InputError
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.sections import Demand
from seasonsim.model.settings.validation import SettingsError


def draft_of(loader: Loader) -> Draft:
    """Return a scenario's draft. Whatever is still to fill in is left blank."""
    try:
        settings = loader.settings()
        plain = Scenario(**settings).model_dump(mode="json", exclude_unset=True, exclude_none=True)
    except SettingsError as error:
        others = [each for each in error.problems if each[0] not in loader.unfilled]
        if others or any(len(path) != 2 for path in loader.unfilled):
            raise loader.placed(SettingsError(others or error.problems)) from None
        plain = settings
        for section, key in loader.unfilled:
            plain[section][key] = None
        if "demand" in plain:
            plain["demand"] = Demand(**plain["demand"]).model_dump(exclude_unset=True)
    fit_table = loader.fit_table if isinstance(loader.fit_table, dict) else None
    return replace(Draft.of(plain, [*map(without_file_advice, loader.notes)]), fit_table=fit_table)


def example() -> Draft:
    """Return the starter."""
    with as_file(files(starter) / "scenario.toml") as file:
        return draft_of(Loader(file))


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
