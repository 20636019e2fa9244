"""Finding the result class of each study, so that no list of them has to be kept."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from seasonsim import studies
from seasonsim.studies.common.result import StudyResult


@cache
def result_classes() -> dict[str, type[StudyResult]]:
    """Return, by command, the results that can be saved."""
    folders = (each.name for each in iter_modules(studies.__path__) if each.ispkg)
    homes = {import_module(f"seasonsim.studies.{name}.result").__name__ for name in folders}
    found = (each for each in StudyResult.__subclasses__() if each.__module__ in homes)
    return {each.model_fields["command"].default: each for each in found}
