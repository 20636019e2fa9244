"""Record what the installed seasonsim promises, in a new folder beside this file.

At a release, run `python tests/promises/record.py VERSION`. A recorded folder is never edited,
and nor is a file in `inputs`.
"""

import dataclasses
import inspect
import shlex
import shutil
import subprocess
import sys
import tempfile
from json import dumps, loads
from pathlib import Path

import typer.main

import seasonsim
from seasonsim.cli.app import app

HERE = Path(__file__).parent
# Earlier folders keep their own commands, so these need cover only what is new.
SAVED = {
    "compare": "compare running.toml --policy snp,usual",
    "plan": "plan products.toml --policy snp,usual --stock coats=10",
    "trace": "trace products.toml --policy snp --replication 3",
    "backtest": "backtest plain.toml sales.csv --policy snp --warm-up 8 --window 0",
}
UNSAVED = {"fit": "fit sales.csv --price 16"}


def parameters_of(thing):
    """Return each parameter's kind, position and default. Settings take keywords alone."""
    if fields := getattr(thing, "model_fields", None):
        return {
            name: f"keyword {'required' if field.is_required() else plain(field.default)}"
            for name, field in fields.items()
        }
    if isinstance(thing, type) and not dataclasses.is_dataclass(thing):
        return {}
    found = {}
    for position, each in enumerate(inspect.signature(thing).parameters.values()):
        if each.kind is each.VAR_KEYWORD:
            typed = getattr(each.annotation, "__args__", [None])[0]
            keys = getattr(typed, "__annotations__", {})
            found |= dict.fromkeys(keys, "keyword None")
        elif not each.name.startswith("_"):
            default = "required" if each.default is each.empty else plain(each.default)
            kind = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {position}"
            found[each.name] = f"{kind} {default}"
    return found


def plain(default):
    # A default that is itself settings may gain fields, and its own entry covers those.
    parts = default if isinstance(default, tuple) else [default]
    if any(hasattr(each, "model_dump") for each in parts):
        return "settings"
    return repr(default)


def members_of(thing):
    """Return a class's public methods and properties, and the built-in classes it extends."""
    lineage = getattr(thing, "__mro__", [])
    own = [each for each in lineage if "seasonsim" in each.__module__]
    names = [name for each in own for name in vars(each) if not name.startswith(("_", "model_"))]
    bases = [each.__name__ for each in lineage if each.__module__ == "builtins"]
    return dict.fromkeys(sorted(names + bases), True)


def interface():
    exports = {name: getattr(seasonsim, name) for name in seasonsim.__all__}
    commands = typer.main.get_command(app).commands
    return {
        "parameters": {name: parameters_of(thing) for name, thing in exports.items()},
        "members": {name: members_of(thing) for name, thing in exports.items()},
        "flags": {
            name: {flag: plain(each.default) for each in command.params for flag in each.opts}
            for name, command in commands.items()
        },
    }


def record(folder):
    folder.mkdir()
    (folder / "interface.json").write_text(dumps(interface(), indent=1) + "\n")
    for name, line in (SAVED | UNSAVED).items():
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(HERE / "inputs", scratch, dirs_exist_ok=True)
            words = [*shlex.split(line), "--json", *["--out", "run"] * (name in SAVED)]
            command = [sys.executable, "-m", "seasonsim", *words]
            output = subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.PIPE).stdout
            (folder / name).mkdir()
            printed = {"command": line, "output": loads(output)}
            (folder / name / "printed.json").write_text(dumps(printed) + "\n")
            for file in ("run.json", "inputs.toml") * (name in SAVED):
                shutil.copy(Path(scratch, "run", file), folder / name)


if __name__ == "__main__":
    record(HERE / sys.argv[1])
