"""Every example in the README and the docs is run, page by page.

A block marked `title="FILE"` is written to that file, and one marked `edits="FILE"` sets its keys
there. Each paragraph of a block marked `output` must be in what the last command printed.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import tomlkit
from typer.testing import CliRunner

from seasonsim.cli.app import app
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import Market
from seasonsim.model.settings.policies import FixedSettings, RASettings, SurvivalSettings
from seasonsim.model.settings.sections import SECTIONS
from seasonsim.model.settings.stress import Stress
from tests.support import COARSE_TUNER, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+) ?(\w*)(?:="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
NUMBER = r"(\d+(?:[,.]\d+)*)"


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
    """Where a page quotes no figures, the default of 10,000 futures would only take time."""
    simulates = arguments[0] in ("compare", "stress", "reserve", "sweep")
    is_default = simulates and not {"--replications", "--precision"} & set(arguments)
    return arguments + (["--replications", "300"] if is_default else [])


def has_examples(page):
    blocks = BLOCK.findall(text_of(page))
    return any(language == "python" or list(commands_in(body)) for language, *_, body in blocks)


def set_keys(path, text):
    document = tomlkit.parse(text_of(path))
    for key, value in tomlkit.parse(text).items():
        if isinstance(value, dict) and key in document:
            document[key].update(value)
        else:
            document[key] = value
    path.write_text(tomlkit.dumps(document), encoding="utf-8")


def assert_printed(quoted, output):
    """Figures need only be close, since another processor may round a fit or a plan another way."""
    parts = re.split(NUMBER, " ".join(quoted.split()))
    found = re.search(NUMBER.join(map(re.escape, parts[::2])), " ".join(output.split()))
    assert found, f"{quoted}\nis not in\n{output}"
    printed, expected = (
        [float(number.replace(",", "")) for number in numbers]
        for numbers in (found.groups(), parts[1::2])
    )
    assert printed == pytest.approx(expected, rel=0.03), output


def play(page):
    """Follow a page in the working folder, and yield each command's arguments once it has run."""
    blocks = BLOCK.findall(text_of(page))
    quotes_figures = any(mark == "output" for _, mark, *_ in blocks)
    namespace, output = {"__name__": "__main__"}, ""
    for language, mark, name, body in blocks:
        if mark == "title":
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(body, encoding="utf-8")
        elif mark == "edits":
            set_keys(Path(name), body)
        elif mark == "output":
            for paragraph in body.split("\n\n"):
                assert_printed(paragraph, output)
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "sh":
            for arguments in commands_in(body):
                given = arguments if quotes_figures else with_few_futures(arguments)
                result = CliRunner().invoke(app, given, catch_exceptions=False)
                output = result.output
                assert result.exit_code == 0, f"{arguments}: {output}"
                yield arguments


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    list(play(page))


def links_in(page):
    """Each local link's file, and its anchor or an empty string."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page)))
    return [(page.parent / path if path else page, anchor) for path, anchor in links]


def anchors_in(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.+)$", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [*PAGES, *sorted((ROOT / "reports").rglob("*.md"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_links_lead_somewhere(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links_in(page)
        if not path.exists() or (anchor and anchor not in anchors_in(path))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    assert set(PAGES[1:]) - {path for path, _ in links_in(index)} == {index}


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
