"""TOML text as plain values, with errors that say how to mend the line."""

import re
import tomllib
from typing import Any

from sensitivity.errors import InputError, warn

_DEEPEST = 32  # a study needs 5 levels
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)"""
_DOTTED_KEY = re.compile(rf"#.*|{_KEY_PART}((?:[ \t]*+\.[ \t]*+{_KEY_PART}){{{_DEEPEST}}})?")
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
    too_deep = InputError(
        f"{source} nests its keys, lists or tables too deeply. The limit is {_DEEPEST} levels."
    )
    # The parser's time and memory grow with the square of a key's parts.
    if any(_DOTTED_KEY.findall(text)):
        raise too_deep
    try:
        document = tomllib.loads(text, parse_float=_parse_float)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _syntax_error(source, text, str(error)) from None
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def _parse_float(text: str) -> float:
    """A TOML float, with a warning for one such as 3.400, whose writer may have meant 3400."""
    if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text):
        warn(
            f"{text} is read as {float(text):g}. If the dot separates thousands, write "
            f"{text.replace('.', '')}; otherwise drop the last zero."
        )
    return float(text)


def _syntax_error(source: object, text: str, message: str) -> InputError:
    lines = text.rstrip().split("\n")
    found = re.search(r"at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line, reason = lines[number - 1], message.partition(" (at ")[0]
    hint = next((hint for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line[:200])), "")
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "It is given twice. Remove one."
    return InputError(f"{source}, line {number}: {reason}. {hint}".rstrip() + f"\n  {line:.200}")
