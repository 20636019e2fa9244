"""However one history is written down, it comes back whole or the reader asks."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seasonsim import read_history
from seasonsim.files.history.disambiguation import QuestionsError
from tests.files.history.exports import LONG, MONTHS, PRICES, UNITS, Export


def was_asked(export, folder):
    """Check an export's reading, or that of the answers proposed, and say if there were any."""
    paths, answers = export.write(folder), {}
    try:
        history = read_history(paths)
    except QuestionsError as error:
        history = read_history(paths, **(answers := error.answers))
    order = np.argsort(export.markets)
    assert list(history.markets) == sorted(export.markets), export
    assert list(history.periods) == [f"{month:%Y-%m}" for month in MONTHS], export
    assert history.units.tolist() == UNITS[order].tolist(), export
    if export.layout in LONG and {"price", "amount"} & {*export.extras}:
        prices = np.broadcast_to(np.array(PRICES)[order, None], UNITS.shape)
        np.testing.assert_allclose(history._money["price"], prices, err_msg=repr(export))
    return bool(answers)


@pytest.mark.slow
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_an_export_gives_the_history_or_a_question_whose_first_answer_does(tmp_path_factory, seed):
    was_asked(Export(random.Random(seed), has_traps=True), tmp_path_factory.mktemp("export"))


@pytest.mark.slow
def test_nine_exports_in_ten_need_no_question(tmp_path_factory):
    exports = [Export(random.Random(seed)) for seed in range(60)]
    assert sum(was_asked(each, tmp_path_factory.mktemp("export")) for each in exports) <= 6


def summary(seed, folder):
    """Return how an export is read, with any answers that are proposed."""
    paths, answers = Export(random.Random(seed)).write(folder), {}
    try:
        history = read_history(paths)
    except QuestionsError as error:
        history = read_history(paths, **(answers := error.answers))
    found = history.reading.model_dump(include={"columns", "total", "rows", "options"})
    return found | {"answers": answers, "notices": [each.code for each in history.notices]}


@pytest.mark.slow
def test_the_corpus_is_read_as_it_was_released(tmp_path_factory):
    lines = Path(__file__).with_name("corpus.jsonl").read_text(encoding="utf-8").splitlines()
    for seed, line in enumerate(lines, 100):
        assert summary(seed, tmp_path_factory.mktemp("export")) == json.loads(line), seed
