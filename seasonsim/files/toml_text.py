"""TOML as editors save it, and as seasonsim writes it."""

import json
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from seasonsim.files.text import find_encoding, read_bytes
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, minor

_PATH = re.compile(
    r"(\b(?:markets|correlation|history|past_sales|path|products|orders|balances|stock)"
    r'\s*=\s*")([^"\n]*\\[^"\n]*)"'
)
_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
_HINTS = (
    (r"[\u201c\u201d\u2018\u2019]", 'Use straight quotation marks ("), not curly ones'),
    (r"=\s*[-+$€£]?\d[\d.]*,\d", "Write numbers with a decimal point and no commas, as 1200.5"),
    (r"=\s*[\d.]+\s*%", "Write a percentage as a share, so 5% is 0.05"),
    (r"=\s*[$€£]|=\s*[\d.]+\s*[$€£]", "Write numbers without a currency sign"),
    (r"=\s*\.\d", "Put a 0 before the decimal point"),
    (r"=\s*(?:True|False|TRUE|FALSE)\b", "Write true or false in small letters"),
    (r"=\s*(?:#.*)?$", "Give the key a value, or delete the line"),
    (r"=\s*[^\W\d]", "Put text in quotation marks"),
    (r"\\", "Write a backslash twice"),
)


def toml_source(path: Path) -> tuple[str, str]:
    """Return a file's text, less what editors add that TOML does not allow, and its encoding."""
    data = read_bytes(path)
    encoding = find_encoding(path, data, "save it as UTF-8")
    text = re.sub(r"\r\n?", "\n", data.decode(encoding)).replace("\xa0", " ").rstrip("\x1a")
    return _PATH.sub(_with_slashes, re.sub(r"(?m)^```\w*$", "", text)), encoding


def read_toml(path: Path) -> tuple[dict[str, Any], list[Notice], str]:
    """Return a file's settings, what was assumed in reading them, and its `toml_source`."""
    text, encoding = toml_source(path)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_hint(text, str(error))}") from None
    assumed = f"{path.name}: is not UTF-8, so it was read as Windows-1252"
    return document, [minor("encoding_guessed", assumed)] if encoding == "cp1252" else [], text


def _with_slashes(found: re.Match[str]) -> str:
    """Mend a Windows path that was pasted in, whose backslashes TOML would take for escapes."""
    pasted = "\\" in _ESCAPE.sub("", found[2])
    return found[1] + found[2].replace("\\", "/") + '"' if pasted else found[0]


def _hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, line[:200]))
    general = "Give each key once" if "overwrite" in message or "twice" in message else None
    remedy = general or next(hints, "Each line should be key = value, or a [section]")
    return f" It reads {line.strip()!r:.80}. {remedy}"


def toml_value(value: object) -> str:
    """Return text, a number, a list or a mapping as TOML."""
    if isinstance(value, Mapping):
        pairs = (f"{toml_value(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
