import ast
import re
import subprocess
import sys
from importlib import import_module

import pytest
import typer.main

import seasonsim
from seasonsim.cli.app import app
from seasonsim.studies.catalogue import result_classes
from tests.support import ROOT

SOURCE = ROOT / "seasonsim"
STUDIES = sorted({path.parent.name for path in SOURCE.glob("studies/*/study.py")} - {"common"})
LAYERS = [
    "cli",
    "app",
    "research",
    "reporting",
    "files",
    "studies",
    "estimation",
    "simulation",
    "policies",
    "engine",
    "solvers",
    "model",
]


def sources_of(layer):
    return (SOURCE / layer).rglob("*.py")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_is_a_layer():
    packages = {path.parent.name for path in SOURCE.glob("*/__init__.py")}
    assert packages == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_down(layer):
    allowed = LAYERS[LAYERS.index(layer) :]
    upward = [
        f"{path.name} imports {name}"
        for path in sources_of(layer)
        for name in imported_by(path)
        if name.startswith("seasonsim.") and name.split(".")[1] not in allowed
    ]
    assert not upward


@pytest.mark.parametrize(
    ("shared", "layer"), [("studies/common", "studies"), ("reporting/toolkit", "reporting")]
)
def test_shared_code_imports_no_one_study(shared, layer):
    homes = tuple(f"seasonsim.{each}.{study}." for each in ("studies", layer) for study in STUDIES)
    paths = sources_of(shared)
    assert [name for path in paths for name in imported_by(path) if name.startswith(homes)] == []


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_has_its_result_its_report_and_its_command(study):
    assert study in seasonsim.__all__
    assert study.replace("_", "-") in typer.main.get_command(app).commands
    import_module(f"seasonsim.studies.{study}.result")
    terminal = import_module(f"seasonsim.reporting.{study}.terminal")
    # These are written as a scenario, and not saved as a run.
    if study not in ("fit", "update"):
        assert study.replace("_", "-") in result_classes()
        assert {"printed", "scope", "rerun"} <= set(vars(terminal))
        assert callable(import_module(f"seasonsim.reporting.{study}.page").page)


def test_only_a_studys_entry_point_sees_the_whole_scenario():
    below = [path for layer in LAYERS[LAYERS.index("studies") :] for path in sources_of(layer)]
    whole = re.compile(r"seasonsim\.model\.scenario|\.scenario\b")
    seeing = [path for path in below if whole.search(path.read_text(encoding="utf-8"))]
    assert {path.relative_to(SOURCE).as_posix() for path in seeing if path.name != "study.py"} == {
        # These make scenarios.
        "studies/common/commitments.py",
        "studies/common/keys.py",
        "studies/common/variants.py",
        "studies/compare/changes.py",
        "studies/fit/result.py",
        "studies/reserve/levels.py",
        "studies/update/moving_on.py",
        "studies/update/result.py",
        "studies/what_if/alternatives.py",
        "studies/what_if/pairing.py",
    }


def test_solvers_and_the_engine_take_costs_only_from_economics():
    costs = re.compile(r"\.(product|salvage_value|expedite_cost)\b")
    paths = [path for layer in ("policies", "engine", "solvers") for path in sources_of(layer)]
    assert [path.name for path in paths if costs.search(path.read_text(encoding="utf-8"))] == []


def test_every_export_loads_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in seasonsim.__all__:
        assert getattr(seasonsim, name).__doc__
        assert f"`{name}" in reference


def test_help_loads_no_heavy_library():
    code = (
        "import sys, seasonsim.cli; "
        "print({'numpy', 'pandas', 'scipy', 'matplotlib', 'pydantic'} & set(sys.modules))"
    )
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert output.stdout.strip() == "set()"
