"""Text and numbers as editors, Windows and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.io.formats.reads import note_read

MAX_SETTINGS_BYTES = 256 * 1024
MAX_TABLE_BYTES = 512 * 1024**2

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""})
# Windows-1252, whose five unused bytes stay distinct, so that no two names become one.
_WESTERN = {n: bytes([n]).decode("cp1252", "ignore") or chr(0xE000 + n) for n in range(0x80, 0xA0)}
_CONFLICT = re.compile(r"^(<{7}|>{7})( |$)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, or an InputError if it cannot be read or is over `limit` bytes."""
    note_read(path)
    try:
        with open(path, "rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; check the path") from None
    if too_large or len(data) > limit:
        raise over_limit(path, limit)
    return data


def over_limit(path: Path, limit: int) -> InputError:
    """The error for a file, or a part of one, of over `limit` bytes."""
    return InputError(
        f"{path}: is over the limit of {limit // 1024:,} KiB for this kind of file; "
        "is it the right one?"
    )


def read_text(path: Path, limit: int = MAX_SETTINGS_BYTES) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    return decode_text(path, read_bytes(path, limit))[0]


def decode_text(path: Path, data: bytes, code_page: str | None = None) -> tuple[str, bool]:
    """`read_text` of bytes, and whether they are in a legacy code page that had to be guessed."""
    encoding, guessed = _encoding(data), False
    if code_page and encoding == "utf-8" and not data.startswith(codecs.BOM_UTF8):
        try:
            text = data.decode(code_page)
        except UnicodeError:
            raise InputError(f"{path}: is not text in {code_page}; name its own encoding") from None
    else:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            # Every legacy code page agrees on ASCII names and digits.
            guessed = True
            text = data.decode("latin-1").translate(_WESTERN) if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain text in UTF-8")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_LOOKALIKES)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if ("<<<<<<<" in text or ">>>>>>>" in text) and (marker := _CONFLICT.search(text)):
        line = text.count("\n", 0, marker.start()) + 1
        raise InputError(
            f"{path}, line {line}: holds Git conflict markers from an unfinished merge; keep one "
            "side, and delete the lines with <<<<<<<, ======= and >>>>>>>"
        )
    return text, guessed


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros_first, zeros_second = data[:200:2].count(0), data[1:200:2].count(0)
    if max(zeros_first, zeros_second) > len(data[:200]) / 4:
        return "utf-16-be" if zeros_first > zeros_second else "utf-16-le"
    return "utf-8"


def is_number(text: str) -> bool:
    """Whether `text` is one number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(text.strip()) is not None


def parse_number(text: str) -> float:
    """One finite number, with a decimal point or a decimal comma."""
    if not is_number(text) or abs(value := float(text.replace(",", "."))) > 1e100:
        raise InputError(f"{text[:40]!r} is not a finite number")
    return value


def split_fields(line: str) -> list[str]:
    """The fields of a line of numbers set apart by blanks, semicolons or commas."""
    fields = [field.strip(',"') for field in re.split(r"[\s;]+", line) if field.strip(',"')]
    if "." in line or any(field.count(",") > 1 for field in fields):
        return [part.strip('"') for field in fields for part in field.split(",") if part]
    return fields
