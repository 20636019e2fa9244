"""A result's inputs as one scenario file, which names no other file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seasonsim.files.scenario_file import FORMAT_VERSION
from seasonsim.files.toml_text import toml_value
from seasonsim.model.settings.market import DISTRIBUTION_FIELDS, row_label
from seasonsim.model.settings.stress import Stress


def custom_policies(inputs: Mapping[str, Any]) -> list[str]:
    """Return the policies that were the user's own code, which a file cannot hold."""
    return [policy["name"] for policy in inputs["policies"] if policy["kind"] == "custom"]


def scipy_markets(inputs: Mapping[str, Any]) -> list[str]:
    """Return the markets whose demand was a SciPy object, which a file can only describe."""
    markets = inputs["markets"]
    own = (each for each in markets if each["distribution"] not in DISTRIBUTION_FIELDS)
    return [row_label(each["name"], each.get("product")) for each in own]


def scenario_text(inputs: Mapping[str, Any]) -> str:
    """Return the inputs as TOML that `load_scenario` reads back to the same scenario."""
    lines = ["# The inputs of this run, with every table read in and every default filled in."]
    if names := custom_policies(inputs):
        lines.append(f"# Give these policies again with --policy FILE.py:NAME: {toml_value(names)}")
    if names := scipy_markets(inputs):
        lines.append(f"# SciPy distributions are only described, for: {toml_value(names)}")
    document = dict(inputs)
    document["policies"] = [each for each in inputs["policies"] if each["kind"] != "custom"]
    document["stresses"] = [changed_settings(each) for each in inputs["stresses"]]
    matrix = inputs["demand"]["correlation"]
    if isinstance(matrix, dict) and matrix.get("markets") is None:
        document["demand"] = inputs["demand"] | {"correlation": matrix["values"]}
    return settings_text(document, lines)


def settings_text(settings: Mapping[str, Any], comments: Sequence[str]) -> str:
    """Return a scenario's keywords, given as plain data, as a file under some lines of comment."""
    document = {"format_version": FORMAT_VERSION, **settings}
    plain = {key: value for key, value in document.items() if not isinstance(value, dict | list)}
    lines = [*comments, "", *_pairs(plain)]
    for key, value in document.items():
        if isinstance(value, dict):
            lines += _section(f"[{key}]", key, value)
        elif isinstance(value, list):
            lines += [line for entry in value for line in _section(f"[[{key}]]", key, entry)]
    # The reader takes a bare no-break space for one that was pasted in by mistake.
    return "\n".join(lines).replace("\xa0", "\\u00a0") + "\n"


def changed_settings(stress: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stress's name, and those of its settings that differ from their defaults."""
    defaults = Stress(name="none").model_dump(mode="json", exclude={"name"})
    return {key: value for key, value in stress.items() if value != defaults.get(key)}


def _section(heading: str, key: str, settings: Mapping[str, Any]) -> Iterator[str]:
    yield from ("", heading, *_pairs(settings))
    for name, inner in settings.items():
        if isinstance(inner, dict):
            yield from _section(f"[{key}.{name}]", f"{key}.{name}", inner)
        elif _are_tables(inner):
            for each in inner:
                yield from _section(f"[[{key}.{name}]]", f"{key}.{name}", each)


def _are_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _pairs(settings: Mapping[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        if value is not None and not (isinstance(value, dict) or _are_tables(value)):
            name = key if re.fullmatch("[a-z_]+", key) else toml_value(key)
            yield f"{name} = {toml_value(value)}"
