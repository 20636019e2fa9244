"""The user's work on disk: through a kill, a full disk, another copy and a later release."""

import errno
import json
import re
import shutil
from pathlib import Path

import pytest

import seasonsim
from seasonsim.app.storage.data_folder import DataFolder
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError
from tests.app.serving import edited, jackets


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(DataFolder(tmp_path / "data"))
    workspace.create(jackets(), "opening")
    return workspace


def typing(workspace, place, text):
    workspace.change("typing", ("firm", place), draft=workspace.draft.with_text(place, text))


def restarted(workspace):
    return Workspace(DataFolder(workspace.data.path))


def on_command_line(workspace):
    return seasonsim.load_scenario(workspace.firm.folder.path)


def test_all_that_was_typed_is_there_after_a_restart_even_if_it_is_wrong(workspace):
    typing(workspace, "firm.overhead", "1,234")
    workspace.change("trying", changes={"all_prices": "5"}, order={"product": "7"}, serving=["a"])
    assert on_command_line(workspace).firm.overhead == 1234
    typing(workspace, "markets.1.price", "12 or so")
    again = restarted(workspace).firm.state
    assert again.draft.by_place() == workspace.draft.by_place()
    assert (again.changes, again.order, again.serving) == (
        {"all_prices": "5"},
        {"product": "7"},
        ["a"],
    )


def test_a_kill_at_any_step_of_a_save_leaves_the_old_firm_or_the_new(workspace, monkeypatch):
    typing(workspace, "firm.overhead", "1")
    moments, replace = [], Path.replace

    def copying(path, target):
        # A copy is the disk as a kill would leave it, with nothing tidied away.
        for step in (lambda: None, lambda: replace(path, target)):
            step()
            copy = workspace.data.path.with_name(f"moment-{len(moments)}")
            moments.append(shutil.copytree(workspace.data.path, copy))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying)
        typing(workspace, "firm.overhead", "2")
    found = [Workspace(DataFolder(each)) for each in moments]
    assert [each.draft.texts["firm.overhead"] for each in found] == ["1", "2", "2", "2"]
    assert [on_command_line(each).firm.overhead for each in found] == [1, 2, 2, 2]
    assert not any(each.draft.notes != workspace.draft.notes for each in found)


def test_a_full_disk_is_reported_and_loses_nothing(workspace, monkeypatch):
    def full(path, content):
        path.write_bytes(content[:9])
        raise OSError(errno.ENOSPC, "No space left on device")

    before = on_command_line(workspace)
    with monkeypatch.context() as patch:
        patch.setattr("seasonsim.files.atomic_replace._write_to_disk", full)
        typing(workspace, "firm.overhead", "2")
        assert "No space left" in workspace.unsaved
        assert restarted(workspace).draft.checked.scenario == on_command_line(workspace) == before
        with pytest.raises(InputError, match="not saved"):
            workspace.create(jackets(), "opening another")
    workspace.catch_up()
    assert (workspace.unsaved, on_command_line(workspace).firm.overhead) == ("", 2)


def test_two_copies_do_not_write_over_each_other(workspace):
    other = restarted(workspace)
    typing(workspace, "firm.overhead", "1")
    with pytest.raises(InputError, match="Another copy"):
        typing(other, "firm.credit_limit", "2")
    assert on_command_line(workspace).firm.overhead == 1
    folder = other.firm.folder
    assert folder.version(folder.versions()[0].key).draft.texts["firm.credit_limit"] == "2"
    other.catch_up()
    typing(other, "firm.credit_limit", "3")
    workspace.catch_up()
    firm = workspace.draft.checked.scenario.firm
    assert (firm.overhead, firm.credit_limit, workspace.done) == (1, 3, [])


def test_an_edit_of_the_scenario_file_is_taken_in_and_a_broken_one_is_kept_aside(workspace):
    file = workspace.firm.folder.path / "scenario.toml"
    file.write_text(file.read_text().replace("seasons = 20", "seasons = 7"))
    assert restarted(workspace).draft.checked.scenario.seasons == 7
    file.write_text("seasons = = 8")
    again = restarted(workspace)
    assert (again.draft.checked.scenario.seasons, on_command_line(again).seasons) == (7, 7)
    assert "set aside" in again.draft.notes[0].text
    assert "seasons = = 8" in [x.read_text() for x in file.parent.glob("versions/*/scenario.toml")]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda x: x[:-20], lambda x: re.sub(rb'"asked": ?\[]', b'"asked": 7', x)],
)
def test_a_damaged_record_is_kept_and_the_firm_opens_from_its_scenario_with_a_warning(
    workspace, damage
):
    file = workspace.firm.folder.path / "firm.json"
    file.write_bytes(damaged := damage(file.read_bytes()))
    draft = restarted(workspace).draft
    assert (draft.checked.scenario.seasons, draft.notes[0].code) == (20, "record_damaged")
    assert [each.read_bytes() for each in file.parent.glob("damaged-*")] == [damaged]


def test_a_firm_of_a_later_format_is_listed_and_left_alone(workspace):
    file = workspace.firm.folder.path / "firm.json"
    file.write_text(later := json.dumps(json.loads(file.read_text()) | {"format_version": 2}))
    again = restarted(workspace)
    assert (again.opened, "newer seasonsim" in again.data.firms()[0].problem) == (None, True)
    assert file.read_text() == later


def test_a_copy_is_a_firm_of_its_own_and_a_deleted_one_comes_back(workspace):
    data, key = workspace.data, workspace.firm.folder.path.name
    data.copy(key)
    typing(workspace, "seasons", "7")
    data.delete(key)
    (copy,) = data.firms()
    assert (copy.name, data.folder(copy.key).read().draft.texts["seasons"]) == (
        "Copy of Winter jackets",
        "20",
    )
    data.bring_back(key)
    assert (data.deleted(), data.folder(key).read().draft.texts["seasons"]) == ([], "7")
    with pytest.raises(InputError, match="no longer there"):
        data.delete("..")


def test_undo_takes_back_one_fields_typing_on_one_page_at_a_time(workspace):
    for page, place, text in (
        ("a", "seed", "1"),
        ("a", "seed", "12"),
        ("a", "seasons", "7"),
        ("b", "seasons", "x"),
    ):
        workspace.editor = page
        typing(workspace, place, text)
    workspace.change("trying", ("what-if", "seasons"), changes={"firm.overhead": "9"})
    seen = []
    for is_redo in (False, False, False, False, True):
        workspace.undo(is_redo)
        seen.append(" ".join(workspace.draft.texts[place] for place in ("seed", "seasons")))
    assert seen == ["12 x", "12 7", "12 20", "1 20", "12 20"]
    assert restarted(workspace).draft.texts["seed"] == "12"


def test_a_new_stress_leaves_standing_only_the_results_that_it_has_no_part_in(workspace):
    workspace.keep(asked={"stress": {}, "reserve": {}, "credit": {"stress": "recession"}})
    before = {name: job.key for name, job in workspace.jobs().items()}
    rows = [*workspace.draft.tables["stresses"], {"name": "mine", "demand": "50%"}]
    workspace.keep(draft=workspace.draft.with_rows("stresses", rows))
    assert {x for x, job in workspace.jobs().items() if job.key == before[x]} == {
        "compare",
        "reserve",
    }
    workspace.keep(draft=edited({"firm.overhead": "1"}, workspace.draft))
    assert not {job.key for job in workspace.jobs().values()} & {*before.values()}
