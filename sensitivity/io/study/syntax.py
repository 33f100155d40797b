"""Parses TOML text, with errors that say how to mend the line."""

import re
import tomllib
from typing import Any

from sensitivity.errors import InputError, warn

_MOST_LEVELS = 32  # a study needs 5
_LONGEST_LINE = 200  # the characters of a faulty line that are searched for hints, and shown
# One part of a dotted key: bare, in double quotes or in single quotes.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)"""
# Matches a comment or a key. Its one group is filled only for a key with too many parts.
_COMMENT_OR_KEY = re.compile(
    rf"#.*|{_KEY_PART}((?:[ \t]*+\.[ \t]*+{_KEY_PART}){{{_MOST_LEVELS}}})?"
)
# The first pattern that a faulty line matches gives its hint.
_SYNTAX_HINTS = {
    r"[“”„‘’]": 'Use straight quotes (").',
    r"[\u00a0\u200b\u202f]": "Retype the line: it holds an invisible character.",
    r'"[^"]*\\': "Write a Windows path with / or between single quotes.",
    r"^\s*[^\s\"'=]*[^\x00-\x7f][^=\"']*=": 'Put a key such as "λ" in quotes.',
    r"^\s*\w+ +\w[\w ]*=": "Join the words of a key with _.",
    r"\d\s*[%$€£]|=\s*([$€£]|[\d.]+[,' ]\d)": 'Put a number such as "20,000" or "30%" in quotes.',
    r"=\s*\.\d": "Write a 0 before the decimal point.",
    r"=\s*[^\W\d]": "Put text in quotes.",
}


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """Parse a TOML document. `source` names it in errors."""
    # Long keys are refused beforehand, since the parser's time and memory grow with the square of
    # a key's parts.
    if any(_COMMENT_OR_KEY.findall(text)):
        raise _nesting_error(source)
    try:
        document = tomllib.loads(text, parse_float=_parse_float)
    except RecursionError:
        raise _nesting_error(source) from None
    except ValueError as error:
        raise _syntax_error(source, text, str(error)) from None
    if _count_levels(document) > _MOST_LEVELS:
        raise _nesting_error(source)
    return document


def _count_levels(document: dict[str, Any]) -> int:
    """How deeply tables and lists are nested. The document itself is the first level."""
    levels = 0
    containers: list[Any] = [document]
    while containers:
        levels += 1
        children: list[Any] = []
        for container in containers:
            children += container.values() if isinstance(container, dict) else container
        containers = [child for child in children if isinstance(child, dict | list)]
    return levels


def _nesting_error(source: object) -> InputError:
    return InputError(
        f"{source} nests its keys, lists or tables too deeply. The limit is {_MOST_LEVELS} levels."
    )


def _parse_float(text: str) -> float:
    """Parse a TOML float, and warn of one such as 3.400, whose writer may have meant 3400."""
    if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text):
        warn(
            f"{text} is read as {float(text):g}. If the dot separates thousands, write "
            f"{text.replace('.', '')}; otherwise drop the last zero."
        )
    return float(text)


def _syntax_error(source: object, text: str, message: str) -> InputError:
    """Reword the parser's message, with a hint and the faulty line."""
    lines = text.rstrip().split("\n")
    line_number = len(lines)
    if position := re.search(r"at line (\d+)", message):
        line_number = min(int(position[1]), len(lines))
    line = lines[line_number - 1][:_LONGEST_LINE]
    reason, _, _ = message.partition(" (at ")
    summary = f"{source}, line {line_number}: {reason}. {_find_hint(reason, line)}".rstrip()
    return InputError(f"{summary}\n  {line}")


def _find_hint(reason: str, line: str) -> str:
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        return "It is given twice. Remove one."
    for pattern, hint in _SYNTAX_HINTS.items():
        if re.search(pattern, line):
            return hint
    return ""
