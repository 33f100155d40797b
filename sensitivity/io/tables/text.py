"""The text in a file, in whichever encoding it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_bytes

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_WESTERN = "Windows-1252"
# What other code pages turn into when read as that one: runs of accents, or signs within words.
_GARBLED = re.compile(r"[À-ÿ]{3}|[^\W\d][£¥³¹¿¼½¾¯¦ˆ‡†‰„‚ƒŸŽ]|[£¥¯ŸŽŠ][^\W\d]|[ÃÂ][€-™¡-¿]")


def read_bytes(path: Path, kind: str, most: int) -> bytes:
    """The whole file, unless it is larger than `most`."""
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded too.
            too_large = path.stat().st_size > most or len(content := file.read(most + 1)) > most
    except OSError as error:
        raise unreadable(path, kind, error) from None
    if too_large:
        raise InputError(f"The {kind} {path} is larger than the limit of {format_bytes(most)}.")
    return content


def unpacked(content: bytes, path: Path, most: int) -> bytes:
    """The content without its gzip compression, if it has any."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Export it again.") from None
    if len(content) > most:
        raise InputError(
            f"{path} unpacks to more than the limit of {format_bytes(most)}. Split it."
        )
    return content


def unreadable(path: Path, kind: str, error: OSError) -> InputError:
    """The error for an input that cannot be opened."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"The {kind} {path} does not exist. Check its name and folder.")
    if path.is_dir():
        return InputError(f"The {kind} {path} is a folder. Name a file.")
    return InputError(f"The {kind} {path} cannot be read: {error.strerror}.")


def decode(content: bytes, path: Path, remedy: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the name of its encoding.

    `remedy` tells the user how to settle an encoding that the file does not reveal.
    """
    stated = _marked_encoding(content) or encoding
    for candidate in [stated] if stated else ["UTF-8", _WESTERN]:
        try:
            text = content.decode(candidate)
            break
        except LookupError:
            raise InputError(
                f"The encoding {candidate!r} is not known. Use a name such as cp1250 or shift_jis."
            ) from None
        except UnicodeError:
            continue
    else:
        raise InputError(f"{path} is not text in {stated or f'UTF-8 or {_WESTERN}'}. {remedy}")
    if "\0" in text and re.search("[\x01-\x08]", text):
        raise InputError(f"{path} is not a text file. {remedy}")
    if candidate == _WESTERN and not stated and (garbled := _GARBLED.search(text)):
        excerpt = text[max(0, garbled.start() - 4) : garbled.end() + 4]
        warn(
            f"{path} does not state its encoding. As {_WESTERN} it holds {excerpt!r}, which "
            f"looks wrong. {remedy}"
        )
    # Fixed-width exports pad with NUL, and old ones end with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), candidate


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter and digit.
    even, odd = content[0:2000:2], content[1:2000:2]
    if max(even.count(0), odd.count(0)) > len(even) / 3:
        return "UTF-16-LE" if odd.count(0) > even.count(0) else "UTF-16-BE"
    return None
