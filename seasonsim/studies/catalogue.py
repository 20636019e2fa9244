"""Finding each study's result class from the packages under `studies`, to load saved runs."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from seasonsim import studies
from seasonsim.studies.common.result import StudyResult


@cache
def result_classes() -> dict[str, type[StudyResult]]:
    """Return, by command, the results that can be saved."""
    folders = {each.name for each in iter_modules(studies.__path__) if each.ispkg} - {"common"}
    homes = {import_module(f"seasonsim.studies.{name}.result").__name__ for name in folders}
    found = (each for each in StudyResult.__subclasses__() if each.__module__ in homes)
    return {each.model_fields["command"].default: each for each in found}
