"""Reading `--policy`: names, and a user's own code."""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from os.path import isfile
from pathlib import Path
from types import ModuleType

from seasonsim.engine.decisions import users_line
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario
from seasonsim.model.text import suggest


def chosen_policies(
    scenario: Scenario, given: list[str] | None, alone: bool = False
) -> dict[str, Policy | str] | None:
    """Return the policies that `--policy` asks for, by name, or None if it was not given.

    If every one is from a file, they run beside the scenario's, unless they must run `alone`.
    """
    if not given:
        return None
    labels = {policy.label for policy in scenario.policies}
    given = [part for text in given for part in _separated(text, labels)]
    policies: dict[str, Policy | str] = {}
    if not alone and all(map(_names_a_file, given)):
        policies = {policy.label: policy.label for policy in scenario.policies}
    modules: dict[Path, ModuleType] = {}
    for text in given:
        name, policy = _from_file(text, modules) if _names_a_file(text) else (text, text)
        if name in policies:
            raise InputError(f"--policy {text}: another policy is already named {name!r}")
        policies[name] = policy
    return policies


def _separated(text: str, labels: set[str]) -> list[str]:
    """Split a list at its commas, unless they belong to a policy's name or to a file's."""
    is_file = isfile(text.rpartition(":")[0])  # noqa: PTH113  # Path.is_file raises on a bad name.
    if text in labels or is_file:
        return [text]
    return [part.strip() for part in text.split(",") if part.strip()] or [text]


def _names_a_file(text: str) -> bool:
    return text.lower().endswith(".py") or text.rpartition(":")[0].lower().endswith(".py")


def _from_file(text: str, modules: dict[Path, ModuleType]) -> tuple[str, Policy]:
    # The last colon, because a Windows path has one of its own.
    file, _, name = text.rpartition(":")
    if not name.isidentifier():
        raise InputError(f"--policy {text}: name the policy too, as in {text}:cautious")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"--policy {text}: there is no file {file}")
    if path not in modules:
        modules[path] = _run(path, text)
    defined = {key: value for key, value in vars(modules[path]).items() if not key.startswith("__")}
    if name not in defined:
        raise InputError(f"--policy {text}: {file} defines no {name!r}. {suggest(name, defined)}")
    policy = defined[name]
    try:
        return name, policy() if isinstance(policy, type) else policy
    except Exception as error:
        raise InputError(
            f"--policy {text}: the class cannot be made with no arguments ({error}); "
            "name an instance of it instead"
        ) from None


def _run(path: Path, text: str) -> ModuleType:
    """Execute a user's file as a module. `text` is the `--policy` value, for error messages."""
    # A name of its own keeps a file called random.py from standing in for a real module.
    spec = spec_from_file_location(f"_policy_{fingerprint(str(path))}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"--policy {text}: {path.name} is not a Python file")
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.path.append(str(path.parent))
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{users_line(error)}"
        raise InputError(f"--policy {text}: loading the file raised {cause}") from None
    return module
