"""A comparison, with tests of the same firm that were run after it."""

from collections.abc import Sequence

from seasonsim.model.notices import lessened, with_notices
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.compare.findings import of_levers, of_reserve, of_stresses
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.reserve.result import ReserveResult
from seasonsim.studies.stress.result import StressResult


def with_tests(result: Comparison, tests: Sequence[StudyResult]) -> Comparison:
    """Return a comparison that says what each test found. It holds the first reserve in full.

    Of a full comparison among the tests, it takes the parts that no other test has.
    """
    stress = next((each for each in tests if isinstance(each, StressResult)), None)
    reserves = [each for each in tests if isinstance(each, ReserveResult)]
    for full in (each for each in tests if isinstance(each, Comparison)):
        stress, result = stress or full.stress, result.model_copy(update={"levers": full.levers})
        if full.reserve and all(each.size == "credit" for each in reserves):
            reserves.insert(0, full.reserve)
    name, found = result.verdict.recommended, {"levers": of_levers(result.levers)}
    if stress and any(each.name == name for each in stress.baseline):
        found |= of_stresses(stress, name)
    elif stress:
        found |= {"stresses": stress.text, "breaking_point": ""}
    for each in reserves:
        found["reserve" if each.size == "cash" else "credit"] = _of_reserve(each, name)
    old = result.verdict.findings
    replaced = [old[topic] for topic in found if topic in old]
    sentences = [each for each in result.verdict.sentences if each not in replaced]
    sentences += filter(None, found.values())
    findings = {topic: text for topic, text in (old | found).items() if text}
    said = {"findings": findings, "sentences": sentences, "text": " ".join(sentences)}
    parts = {"stress": stress or result.stress, "reserve": next(iter(reserves), result.reserve)}
    tested = result.model_copy(update=parts | {"verdict": result.verdict.model_copy(update=said)})
    known = {each.text for each in result.notices}
    notices = (
        x for part in filter(None, [stress, *reserves]) for x in part.notices if x.text not in known
    )
    return with_notices(tested, (x if x.policy in (None, name) else lessened(x) for x in notices))


def _of_reserve(reserve: ReserveResult, name: str) -> str:
    own = next((each for each in reserve.policies if each.name == name), reserve.policies[0])
    if reserve.stress:
        return f"Under the stress \u201c{reserve.stress}\u201d: {own.text}"
    return own.text if reserve.size == "credit" else of_reserve(reserve, own.name)
