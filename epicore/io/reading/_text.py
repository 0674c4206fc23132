"""From bytes to text with plain line ends, in whatever encoding it was saved."""

import codecs
import contextlib
import re
from collections.abc import Iterator

from epicore._base import Advice, Using, shown, stop_if_cancelled
from ._error import ReadError
from ._options import is_encoding
from ._reading import Reading

_MARKS = (  # UTF-32 first: its mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(
    rb"""(?:\s*<\?xml[^>]*|(?:[#%].*\n)?[#%].*)(?:coding|charset)\s*[=:]\s*["']?([\w.-]+)""", re.I
)
_LEGACY = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5")
_ENCODINGS = ("utf-8", *_LEGACY, "mac_roman", "cp850")


def decode(data: bytes, reading: Reading) -> str:
    encoding = reading.options.encoding or _marked_encoding(data) or _declared_encoding(data)
    if reading.options.encoding:
        reading.choices["encoding"] = _ENCODINGS
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ReadError(
                Advice(f"line {line:,}: the text is not valid {encoding}; name another ", Using("encoding"))
            ) from None
        text = _decode_legacy(data, reading)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        raise ReadError(f"{line_at(text, position)}: binary data, not text; save the network as CSV or GraphML")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if 3 * zeros.count(0) > len(zeros) > 10 * others.count(0):
            return encoding
    return None


def _declared_encoding(data: bytes) -> str | None:
    """In XML's first line, or in a first comment as editors write it."""
    declared = _DECLARATION.match(data[:400])
    if not declared or not is_encoding(name := declared[1].decode().lower().removeprefix("x-")):
        return None
    encoding = codecs.lookup(name).name
    # A file that is saved again often keeps its old declaration, and no other text is valid UTF-8 by chance.
    if encoding.startswith(("utf", "ascii")) or declared[0].decode(encoding, "ignore").encode() != declared[0]:
        return None
    with contextlib.suppress(UnicodeError):
        if not data.decode().isascii():
            return None
    return encoding


def _decode_legacy(data: bytes, reading: Reading) -> str:
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, re.search(rb"[\x80-\xff]|$", data).start()) + 1  # type: ignore[union-attr]
    sample = b"\n".join([line for line in data[start : start + 10**6].splitlines() if not line.isascii()][:200])
    # Detection is unreliable on a few accents amid plain letters, and those are nearly always Western European.
    encoding = "cp1252"
    if 2 * len(b"".join(re.findall(rb"[\x80-\xff]{3,}", sample))) > len(re.findall(rb"[\x80-\xff]", sample)):
        best = from_bytes(sample[:20_000], cp_isolation=list(_LEGACY)).best()
        encoding = best.encoding if best else encoding
    try:
        text = data.decode(encoding)
    except UnicodeError:
        encoding, text = "latin-1", data.decode("latin-1")
    reading.choices["encoding"] = _ENCODINGS
    reading.guessed_encoding = encoding
    return text


def line_at(text: str, position: int) -> str:
    number = text.count("\n", 0, position) + 1
    return f"line {number:,}"


def content_lines(text: str, comments: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    """Each line that is not blank or a comment, stripped, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip(" \t")) and not line.startswith(comments):
            yield number, line
        if not number % 4096:
            stop_if_cancelled()


def doubt_comment(number: int, line: str, reading: Reading) -> None:
    reading.choices["comments"] = (True, False)
    doubt = f"Line {number:,}, {shown(line)}, is skipped as a comment, but may be a row; say which "
    reading.warnings.append(Advice(doubt, Using(comments=[True, False]), "."))
