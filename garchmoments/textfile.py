"""Reading text files as people save them, and writing files so that nothing is lost."""

from __future__ import annotations

import codecs
import os
import uuid
from pathlib import Path

from garchmoments.errors import DataError, TooLarge

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            too_long = size > limit
            # A pipe has no size, so it is read as far as the limit.
            raw = b"" if too_long else file.read(size or limit + 1)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from error
    if too_long or len(raw) > limit:
        raise TooLarge(f"{path} is larger than the limit of {limit:,} bytes")
    return raw


def detect_encoding(raw: bytes) -> str | None:
    """The Unicode encoding that the bytes mark or show, or None for a legacy code page."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(raw: bytes, encoding: str, source: object) -> str:
    """The text, with plain line ends and no byte-order mark."""
    try:
        text = raw.decode(encoding)
    except (UnicodeDecodeError, LookupError) as error:
        raise DataError(f"{source} is not {encoding} text: {error}") from error
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(target)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
