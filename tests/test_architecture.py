import ast
import subprocess
import sys

import pytest

import seasonsim
from tests.support import ROOT

LAYERS = [
    "cli",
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


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_is_a_layer():
    packages = {path.parent.name for path in (ROOT / "seasonsim").glob("*/__init__.py")}
    assert packages == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_down(layer):
    allowed = LAYERS[LAYERS.index(layer) :]
    upward = [
        f"{path.name} imports {name}"
        for path in (ROOT / "seasonsim" / layer).rglob("*.py")
        for name in imported_by(path)
        if name.startswith("seasonsim.") and name.split(".")[1] not in allowed
    ]
    assert not upward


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
