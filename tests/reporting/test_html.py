import re
import shlex
from base64 import b64decode
from html import unescape
from xml.etree import ElementTree

import matplotlib
import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.files.edit_detection import sealed
from seasonsim.reporting.compare import terminal as compare
from seasonsim.reporting.html import render
from seasonsim.reporting.sweep import terminal as sweep
from seasonsim.reporting.toolkit.palette import looks_of
from seasonsim.studies.common.wording import number
from tests.reporting.cases import HOSTILE, STUDIES, page, pages, result
from tests.support import scenario


def text_of(html):
    return unescape(re.sub(r"<[^>]*>", "", html.partition("<body>")[2]))


def pictures(html):
    found = re.findall(r'<img src="data:image/svg\+xml;base64,([^"]+)" alt="([^"]*)">', html)
    return [(b64decode(data).decode(), alternative) for data, alternative in found]


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_report_is_whole_small_and_described(name):
    html, study = page(name), result(name)
    assert len(html.encode()) < 2_000_000
    assert len(pictures(html)) == html.count("<img") > 0
    for svg, alternative in pictures(html):
        assert ElementTree.fromstring(svg).tag.endswith("svg")
        assert len(alternative) > 30
    assert not re.search(r"\b(nan|inf|None)\b", text_of(html))
    assert set(re.findall(r'href="#([^"]+)"', html)) <= set(re.findall(r'id="([^"]+)"', html))
    for note in [*study.warnings, *study.assumptions, *study.versions.values()]:
        assert not note.isprintable() or note in text_of(html)


def test_a_report_opens_with_its_brief_and_folds_its_appendices():
    study, first = result("full"), text_of(page("full").partition("<nav")[0])
    assert first.split()[2:] == text_of(pages("full")["brief.html"]).split()[1:]
    assert page("full").count('<section class="appendix"><details>') > 3
    plan = next(each for each in study.plans if each.name == study.verdict.recommended)
    assert {"failure", "reserve", "stresses", "levers"} <= set(study.verdict.findings)
    for words in (*study.verdict.findings.values(), f"Order {number(plan.quantity)}"):
        assert words in first
    for words in (*study.verdict.sentences, study.verdict.rule):
        assert words in text_of(page("full"))


@pytest.mark.parametrize(
    ("served", "words"),
    [
        (["north", "south", "west"], "Order 90 units for 900, and serve all 3 markets."),
        (["north", "west"], "Order 90 units for 900, and serve north and west."),
        ([], "Order 90 units for 900, and serve no market."),
    ],
)
def test_the_order_names_the_markets_served(served, words):
    policy = seasonsim.Fixed(markets=served, quantity=90)
    assert words in text_of(render(seasonsim.compare(scenario(seasons=1), [policy]))["brief.html"])


def test_a_hopeless_or_idle_firm_is_not_told_to_go_ahead():
    for name in ("none survive", "idle"):
        assert '<header class="poor">' in page(name)
        assert "This season's order, under the" in text_of(page(name))


def test_a_failed_future_is_told_as_worked_by_hand():
    # 999, less two deposits of 300, overhead of 100 and the supplier's 300 on day 120.
    story = "runs out of cash on day 120, in season 2, with a balance of -1"
    assert story in text_of(page("none survive"))
    assert story in text_of(page("trace"))
    assert 'id="ledger"' not in page("all survive")


@pytest.mark.slow
def test_names_stay_text():
    html = page("hostile")
    assert "<script" not in html
    assert not re.search("[\x07\x1b]", html)
    for name in HOSTILE:
        assert not name.isprintable() or name in text_of(html)
    svg, _ = pictures(page("hostile stress"))[0]
    labels = [each.text for each in ElementTree.fromstring(svg).iterfind(".//{*}text")]
    assert HOSTILE[1] in labels


@pytest.mark.slow
def test_the_names_of_products_stay_text():
    html = page("products")
    assert "<script" not in html
    assert all(name in text_of(html) for name in HOSTILE if name.isprintable())


def test_a_policy_keeps_one_colour_of_its_own():
    marks = re.findall(r'--c:(#\w+)"></i>(?:<bdi>)?([^<]+)', page("hostile"))
    pairs = {(colour, name) for colour, name in marks if name != "Failure"}
    assert len(pairs) == len(dict(pairs)) == len({name for _, name in pairs}) == 8


def test_a_policy_has_its_colour_whatever_others_are_run():
    def looks(*names):
        return looks_of(seasonsim.plan(scenario(), dict.fromkeys(names, "snp")))

    every = looks("snp", "ours", "rm", "theirs")
    assert all(look == every[name] for name, look in (looks("theirs") | looks("rm")).items())


def test_a_report_is_the_same_whatever_the_users_style():
    expected = page("sweep")
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "black", "text.usetex": True}):
        assert render(result("sweep"))["report.html"] == expected
        assert matplotlib.rcParams["font.size"] == 30


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["full", "hostile stress", "plan", "trace", "reserve", "sweep", "products", "products plan"],
)
def test_the_closing_command_reproduces_the_result(name, tmp_path, monkeypatch):
    study = result(name)
    monkeypatch.chdir(tmp_path)
    seasonsim.save(study, ".")
    command = text_of(page(name)).rpartition("original files")[2].partition("Run it in")[0]
    outcome = CliRunner().invoke(app, [*shlex.split(command)[1:], "--out", "again"])
    assert outcome.exit_code == 0, outcome.output
    assert seasonsim.load_run("again").model_copy(update={"command_line": None}) == study


def test_an_uneven_sweep_is_reproduced_in_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seasonsim.save(result("grid"), ".")
    *setup, call = sweep.rerun(result("grid")).splitlines()
    namespace = {}
    exec("\n".join(setup), namespace)
    assert eval(call, namespace) == result("grid")


def test_a_users_own_policy_is_asked_for_again():
    assert compare.rerun(result("custom")).endswith("--policy=snp --policy=FILE.py:steady")


def test_report_writes_one_file_where_it_is_told(tmp_path):
    file = seasonsim.report(result("trace"), tmp_path / "board.html")
    assert list(tmp_path.iterdir()) == [file]
    assert file.read_bytes() == sealed(page("trace"))
    with pytest.raises(seasonsim.InputError, match=r"ends in \.html"):
        seasonsim.report(result("trace"), tmp_path / "scenario.toml")
    with pytest.raises(seasonsim.InputError, match="name the HTML file"):
        seasonsim.report(result("trace"))
