import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from typing import Unpack, get_args, get_origin

import pytest

import seasonsim

MAIN_NAMES = {
    *("Scenario", "Market", "Stress", "load_scenario", "init", "paper_instance"),
    *("plan", "compare", "trace", "stress", "reserve", "sweep", "what_if", "update"),
    *("read_history", "fit", "backtest"),
    *("save", "load_run", "report", "plot_survival"),
    *("Plan", "Plans", "Situation", "SNP", "RA", "RM", "Survival", "Fixed"),
}
FUNCTIONS = [name for name in seasonsim.__all__ if inspect.isfunction(getattr(seasonsim, name))]
CLASSES = [name for name in seasonsim.__all__ if name not in FUNCTIONS]


def docstring(name):
    # inspect.getdoc would fall back on a base class's docstring.
    return inspect.cleandoc(getattr(seasonsim, name).__doc__)


def examples(name):
    return doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, 0)


def sections(name):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring(name), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """Return the names that head a section's entries, as in `low, high : float`."""
    heads = [line.partition(" : ")[0] for line in section.splitlines() if line[:1].strip()]
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def public_fields(cls):
    names = set(getattr(cls, "model_fields", ()))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for base in cls.__mro__:
        if base.__module__.startswith("seasonsim."):
            members = vars(base).items()
            names |= {key for key, each in members if isinstance(each, property | cached_property)}
    return {name for name in names if not name.startswith("_")}


def test_the_main_names_have_examples():
    assert not [name for name in MAIN_NAMES if not examples(name).examples]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in seasonsim.__all__ if examples(name).examples])
def test_examples_run_on_their_own(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test, output = examples(name), []
    assert test.examples[0].source == "import seasonsim\n"
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=output.append)
    assert not outcome.failed, "".join(output)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_exactly_its_parameters(name):
    section = sections(name)["Parameters"]
    parameters = inspect.signature(getattr(seasonsim, name)).parameters
    required, allowed = set(parameters), set(parameters)
    for key, parameter in parameters.items():
        if get_origin(parameter.annotation) is Unpack:
            # Each keyword has an entry, is named under `**key`, or is left to `read_history`.
            keywords = set(get_args(parameter.annotation)[0].__annotations__)
            allowed |= keywords
            if key not in entries(section):
                required = required - {key} | keywords
            elif "`read_history`" not in section:
                assert not [each for each in keywords if f"`{each}`" not in section]
    assert required <= entries(section) <= allowed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns_and_raises(name):
    if inspect.signature(getattr(seasonsim, name)).return_annotation not in (None, "None"):
        assert {"Returns", "Raises"} <= set(sections(name))


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_documents_exactly_its_fields(name):
    found = sections(name)
    documented = entries(found.get("Parameters", "")) | entries(found.get("Attributes", ""))
    assert documented == public_fields(getattr(seasonsim, name))
