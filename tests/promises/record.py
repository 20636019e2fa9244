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
from seasonsim.app.forms.new_firms import as_new, blank, with_zeros
from seasonsim.app.storage.data_folder import DataFolder
from seasonsim.app.work.calls import Request, run_study
from seasonsim.app.work.rough import Hints
from seasonsim.app.work.sales import read_sales
from seasonsim.app.workspace import Workspace
from seasonsim.cli.app import app

HERE = Path(__file__).parent
# Earlier folders keep their own commands, so these need cover only what is new.
SAVED = {
    "compare": "compare today.toml --policy usual --order order.csv",
    "plan": "plan today.toml --policy usual",
    "trace": "trace today.toml --policy usual --replication 3",
    "what-if": "what-if today.toml --policy usual --set deposit=0.6 --set unit_cost=-3%",
    "reserve": "reserve today.toml --policy usual --size credit",
    "tune": "tune plain.toml --policy usual --bound cover=0:0.3 --budget 12 --against usual",
}
UNSAVED = {"fit": "fit sales.csv --price 16"}
# What these find may change, if it is no worse, so only their saved runs are held to.
SEARCHES = ("reserve", "tune")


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
            if name not in SEARCHES:
                (folder / name / "printed.json").write_text(dumps(printed) + "\n")
            for file in ("run.json", "inputs.toml") * (name in SAVED):
                shutil.copy(Path(scratch, "run", file), folder / name)


def record_app(folder):
    """Keep a data folder with an unfinished firm, and one that has something in every part."""
    workspace, sales = Workspace(DataFolder(folder)), HERE / "inputs/sales.csv"
    workspace.create(blank().with_text("firm.opening_cash", "about 900"), "starting")
    typed = {"name": "Hats", "seasons": "3", "replications": "100", "firm.opening_cash": "1,500"}
    typed |= {"products.0.unit_cost": "10", "products.0.salvage_value": "4", "terms.deposit": "30"}
    typed |= {"markets.0.name": "Top", "markets.1.low_case": "20", "firm.overhead": "500"}
    loan = {"name": "loan", "direction": "out", "amount": "50", "day": "30", "every": "monthly"}
    draft = as_new(read_sales(None, [sales], {"price": 16}).draft)
    workspace.create(draft, "building")
    draft = draft.with_rows("cash_flows", [loan]).with_rows("policies", [{"kind": "usual"}])
    for place, text in typed.items():
        draft = draft.with_text(place, text)
    draft = with_zeros(draft, list(draft.checked.remarks.errors))
    draft = dataclasses.replace(draft, history=workspace.firm.folder.keep_sales([sales]))
    tried = {"changes": {"all_prices": "5"}, "alternatives": {"Sooner": {"terms.deposit": "+10%"}}}
    own = {"order": {"product": "200"}, "serving": ["Top"], "asked": {"stress": {"standard": True}}}
    workspace.change("typing", draft=draft, **tried, **own)
    kept = workspace.firm.runs.folder / workspace.jobs()["compare"].key
    run_study(lambda *_: None, Request("compare", draft.checked.settings, {}, kept, Hints()))


if __name__ == "__main__":
    record(HERE / sys.argv[1])
    record_app(HERE / sys.argv[1] / "app")
