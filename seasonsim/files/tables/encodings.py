"""The encoding of a table that is not in Unicode, from the words and letters that each gives."""

import re
from pathlib import Path

from seasonsim.files.tables.options import TableOptions
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.vocabulary import meaning, words_of
from seasonsim.files.text import UndecodedError, find_encoding

# The commoner characters of each East Asian encoding are those with these first bytes. Korean
# comes before Chinese, whose common characters cover all of its own.
_COMMON = {
    "cp932": range(0x81, 0x99),
    "cp949": range(0xB0, 0xC9),
    "gb18030": range(0xB0, 0xD8),
    "cp950": range(0xA4, 0xC7),
    "euc_jp": (0xA1, 0xA4, 0xA5, *range(0xB0, 0xD0)),
}
_ALPHABETS = {"cp1251": "\u0400-\u04ff", "cp1253": "\u0386-\u03ce", "cp1250": "", "cp1254": ""}
_SAMPLE = 200_000
_HEADING_LINES = 12
_DECLARED = re.compile(rb"<(?:meta|\?xml)[^>]*(?:charset|encoding)=[\"']?([\w-]+)", re.IGNORECASE)
_CELL = re.compile(r'[^,;\t|"<>\r\n]+')
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
# In Windows-1252, some Polish letters become signs inside a word, as in Wroc³aw.
_POLISH = re.compile(r"[£¥¹³¿][a-zó]{2}")
# Its ä, é, ü and the like are capitals or signs in Windows-1252, which no word has inside it.
_MAC_SIGN = re.compile(rb"[a-z][\x87-\x90\x9d\x9f]|[A-Z][\x87-\x90\x9f][a-z]|[a-z]\x9b[a-z]")
_MAC_APOSTROPHE = "\u2019".encode("mac_roman")
_LIKELY, _UNLIKELY = 0.9, 0.6


def choose_encoding(path: Path, data: bytes, options: TableOptions) -> tuple[str, str]:
    """Return an encoding that decodes all of `data`, and a note if that was a choice."""
    remedy = f"save it as UTF-8, or give its encoding with {options.option('encoding', 'NAME')}"
    try:
        encoding, failure = find_encoding(path, data, remedy, options.encoding), None
    except UndecodedError as error:
        # UTF-8 with a damaged byte would pass for another encoding, with every name garbled.
        text = data[:_SAMPLE].decode(errors="replace")
        if options.encoding or 10 * text.count("\ufffd") < len("".join(_FOREIGN.findall(text))):
            raise
        encoding, failure = "", error
    if options.encoding or encoding not in ("", "cp1252"):
        return encoding, ""
    stated = _DECLARED.search(data[:2000])
    if not (stated and _decoded(data, found := stated[1].decode())):
        found = _likeliest(path, data, options, encoding)
    if failure and not found:
        raise failure
    name = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman"}.get(found, found)
    return found, f"is not UTF-8, so it was read as {name}. If names look wrong, {remedy}"


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)[:_SAMPLE]
    except (LookupError, ValueError):
        return ""


def _likeliest(path: Path, data: bytes, options: TableOptions, western: str) -> str:
    """Return the encoding that the evidence settles, or "" if none fits; or else ask."""
    if _is_mac_roman(data[:_SAMPLE]):
        return "mac_roman"
    names = [*filter(None, [western]), *_COMMON, *_ALPHABETS]
    texts = {name: text for name in names if (text := _decoded(data, name))}
    known = {name: _known_words(text) for name, text in texts.items()}
    if most := max(known.values(), default=0):
        return next(name for name in texts if known[name] == most)
    scores = {name: _plausibility(text, name) for name, text in texts.items()}
    ranked = sorted((name for name in texts if scores[name] > _UNLIKELY), key=lambda n: -scores[n])
    if western and "cp1250" in texts and _POLISH.search(texts[western]):
        ranked.insert(0, "cp1250")
    elif not ranked or (western and scores[ranked[0]] < _LIKELY):
        return western
    elif len(ranked) == 1 and scores[ranked[0]] >= _LIKELY:
        return ranked[0]
    choices = []
    for name in [*ranked, *filter(None, [western])]:
        cells = dict.fromkeys(c.strip() for c in _CELL.findall(texts[name]) if not c.isascii())
        choices.append(Choice(", ".join(f"{c!r:.30}" for c in [*cells][:3]), {"encoding": name}))
    raise options.ask(f"{path}: is not UTF-8, and its names can be read several ways", choices)


def _is_mac_roman(data: bytes) -> bool:
    """Whether words have small accented letters as Mac Roman, and signs as Windows-1252."""
    foreign = re.findall(rb"(?<=[a-z])[\x80-\xff]|[\x80-\xff](?=[a-z]{2})", data)
    letters = sum(each.decode("mac_roman").islower() or each == _MAC_APOSTROPHE for each in foreign)
    beyond_ascii = len(re.findall(rb"[\x80-\xff]", data))
    is_likely = letters >= max(_LIKELY * len(foreign), _UNLIKELY * beyond_ascii)
    # Only a Mac ends its lines with a bare return.
    return is_likely and bool(b"\n" not in data or _MAC_SIGN.search(data))


def _known_words(text: str) -> int:
    """Count the letters in the usual headings near the top that are not plain ASCII."""
    cells = _CELL.findall("\n".join(text.split("\n", _HEADING_LINES)[:_HEADING_LINES])[:5000])
    words = {
        word
        for cell in cells
        for token in re.findall(r"[^\W\d_]{2,}", cell)
        if not token.isascii() and not meaning(token).unknown
        for word in words_of(token)
    }
    return sum(map(len, words))


def _plausibility(text: str, encoding: str) -> float:
    """Return the share of the letters beyond ASCII that stand in likely words of the script."""
    runs = _FOREIGN.findall(text)[:500]
    if encoding in _COMMON:
        # An accent and the letter after it make one such character, but seldom two in a row.
        codes = [letter.encode(encoding) for run in runs if len(run) > 1 for letter in run]
        likely = sum(len(code) == 2 and code[0] in _COMMON[encoding] for code in codes)
    elif letters := _ALPHABETS.get(encoding):
        words = [run for run in runs if re.fullmatch(f"[{letters}]{{3,}}", run)]
        likely = sum(len(word) for word in words if word[1:].islower() or word.isupper())
    else:
        likely = 0
    return likely / max(sum(map(len, runs)), 1)
