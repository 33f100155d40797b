"""Reads the text of a file, in whichever encoding it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_bytes

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_GZIP_SIGNATURE = b"\x1f\x8b"
_WESTERN = "Windows-1252"
# Read as Windows-1252, other code pages turn into runs of accents, or into signs within words.
_GARBLED = re.compile(r"[À-ÿ]{3}|[^\W\d][£¥³¹¿¼½¾¯¦ˆ‡†‰„‚ƒŸŽ]|[£¥¯ŸŽŠ][^\W\d]|[ÃÂ][€-™¡-¿]")


def read_bytes(path: Path, kind: str, most: int) -> bytes:
    """Read a whole file of at most `most` bytes. Messages call it by its `kind`, as "table"."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= most:
                content = file.read(most + 1)  # a pipe has no size, so the read is bounded too
                if len(content) <= most:
                    return content
    except OSError as error:
        raise unreadable_file_error(path, kind, error) from None
    raise InputError(f"The {kind} {path} is larger than the limit of {format_bytes(most)}.")


def decompress(content: bytes, path: Path, most: int) -> bytes:
    """Undo gzip compression, if the content has it, up to a size of `most` bytes."""
    if not content.startswith(_GZIP_SIGNATURE):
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


def unreadable_file_error(path: Path, kind: str, error: OSError) -> InputError:
    """The error for an input file that cannot be opened."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"The {kind} {path} does not exist. Check its name and folder.")
    if path.is_dir():
        return InputError(f"The {kind} {path} is a folder. Name a file.")
    return InputError(f"The {kind} {path} cannot be read: {error.strerror}.")


def decode_text(
    content: bytes, path: Path, remedy: str, encoding: str | None = None
) -> tuple[str, str]:
    """The text, with plain line ends, and the name of its encoding.

    Args:
        remedy: Tells the user how to settle an encoding that the file does not reveal.
        encoding: The one that the user named. What the file itself reveals comes first.
    """
    stated = _revealed_encoding(content) or encoding
    candidates = [stated] if stated else ["UTF-8", _WESTERN]
    text, encoding = _decode_with_first_that_fits(content, candidates, path, remedy)
    if "\0" in text and re.search("[\x01-\x08]", text):
        raise InputError(f"{path} is not a text file. {remedy}")
    if encoding == _WESTERN and not stated:
        _warn_if_garbled(text, path, remedy)
    # Fixed-width exports pad with NUL, and old ones end with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\0", " ")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _revealed_encoding(content: bytes) -> str | None:
    """The encoding that a byte order mark, or a pattern of zero bytes, gives away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter and digit.
    start = content[:2000]
    even, odd = start[0::2], start[1::2]
    if max(even.count(0), odd.count(0)) > len(even) / 3:
        return "UTF-16-LE" if odd.count(0) > even.count(0) else "UTF-16-BE"
    return None


def _decode_with_first_that_fits(
    content: bytes, encodings: list[str], path: Path, remedy: str
) -> tuple[str, str]:
    for encoding in encodings:
        try:
            return content.decode(encoding), encoding
        except LookupError:
            raise InputError(
                f"The encoding {encoding!r} is not known. Use a name such as cp1250 or shift_jis."
            ) from None
        except UnicodeError:
            continue
    raise InputError(f"{path} is not text in {' or '.join(encodings)}. {remedy}")


def _warn_if_garbled(text: str, path: Path, remedy: str) -> None:
    if garbled := _GARBLED.search(text):
        excerpt = text[max(0, garbled.start() - 4) : garbled.end() + 4]
        warn(
            f"{path} does not state its encoding. As {_WESTERN} it holds {excerpt!r}, which "
            f"looks wrong. {remedy}"
        )
