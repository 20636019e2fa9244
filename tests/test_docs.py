"""Every example in the README and the docs is run, page by page."""

import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

from seasonsim.cli.app import app
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import Market
from seasonsim.model.settings.policies import FixedSettings, RASettings, SurvivalSettings
from seasonsim.model.settings.sections import SECTIONS
from seasonsim.model.settings.stress import Stress
from tests.support import COARSE_TUNER, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def coarse_tuner(monkeypatch):
    for name, value in COARSE_TUNER.items():
        monkeypatch.setattr(name, value)


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_in(script):
    for line in script.replace("\\\n", " ").splitlines():
        last = line.removeprefix(".venv/bin/")
        if last.startswith("seasonsim "):
            yield shlex.split(last, comments=True)[1:]


def with_few_futures(arguments):
    """Nothing here judges the figures, so the default of 10,000 futures would only take time."""
    simulates = arguments[0] in ("compare", "stress", "reserve", "sweep")
    is_default = simulates and not {"--replications", "--precision"} & set(arguments)
    return arguments + (["--replications", "300"] if is_default else [])


def has_examples(page):
    blocks = BLOCK.findall(text_of(page))
    return any(language == "python" or list(commands_in(body)) for language, _, body in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, title, body in BLOCK.findall(text_of(page)):
        if title:
            (tmp_path / title).parent.mkdir(exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "sh":
            for arguments in commands_in(body):
                result = CliRunner().invoke(
                    app, with_few_futures(arguments), catch_exceptions=False
                )
                assert result.exit_code == 0, f"{arguments}: {result.output}"


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "reports" / "README.md"], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [body for *_, body in BLOCK.findall(text_of(PAGES[0])) if "bin/pytest" in body]
    assert command in text_of(ROOT / ".ci" / "run")


def test_every_setting_is_in_the_reference():
    reference = text_of(ROOT / "docs" / "scenarios.md")
    groups = [
        Scenario,
        Market,
        Stress,
        RASettings,
        SurvivalSettings,
        FixedSettings,
        *SECTIONS.values(),
    ]
    keys = {key for group in groups for key in group.model_fields}
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", reference)] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("scenarios/*/scenario.toml")), ids=lambda p: p.parent.name
)
def test_every_example_scenario_runs_with_the_example_policy(path):
    name = "covered" if path.with_name("products.csv").exists() else "cautious"
    own = f"{ROOT / 'scenarios' / 'own_policy.py'}:{name}"
    result = CliRunner().invoke(
        app, ["compare", str(path), "--policy", own, "--replications", "200"]
    )
    assert result.exit_code == 0, result.output
    assert name in result.stdout
