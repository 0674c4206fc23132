"""From bytes to text with plain line ends, in whatever encoding it was saved."""

from collections.abc import Iterator

from epicore._base import CODE_PAGES, Advice, Using, decoded, shown, stop_if_cancelled
from ._error import ReadError
from ._reading import Reading

_ENCODINGS = ("utf-8", *CODE_PAGES, "cp1250", "cp1254", "mac_roman", "cp850")


def decode(data: bytes, reading: Reading) -> str:
    encoding = reading.options.encoding
    try:
        text, reading.guessed_encoding = (data.decode(encoding), None) if encoding else decoded(data)
    except ValueError as error:
        reading.choices["encoding"] = _ENCODINGS
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"line {line:,}: the text is not valid {encoding}" if encoding else "it is binary data, or unusual text"
        raise ReadError(Advice(cause, "; save it as CSV in UTF-8, or name its encoding ", Using("encoding"))) from None
    if encoding or reading.guessed_encoding:
        reading.choices["encoding"] = _ENCODINGS
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        raise ReadError(f"{line_at(text, position)}: binary data, not text; save it as CSV")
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
