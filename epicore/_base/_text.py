"""Bytes to text."""

import contextlib

# Not Central European or Turkish: given those, the library takes half of all Western European tables for them.
CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5")
_UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")


def decoded(data: bytes) -> tuple[str, str | None]:
    """The text, and its encoding if that had to be guessed."""
    # Valid UTF-8 is no matter for a guess. Zero bytes are valid too, but belong to UTF-16.
    with contextlib.suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return data.decode("utf-8-sig"), None
    from charset_normalizer import from_bytes, utils

    stated = utils.any_specified_encoding(data) or "utf_8"
    offered = [stated, *_UNICODE, *CODE_PAGES]
    # One accent among plain letters fits many code pages equally well, and the earliest is the commonest.
    fits = [
        (match.chaos, offered.index(encoding), encoding)
        for match in from_bytes(data, cp_isolation=offered)
        for encoding in match.could_be_from_charset
        if encoding in offered
    ]
    if not fits:
        raise ValueError("this is not text in a usual encoding; save it as UTF-8")
    encoding = min(fits)[2]
    return data.decode(encoding).removeprefix("\ufeff"), None if encoding in (stated, *_UNICODE) else encoding
