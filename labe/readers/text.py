"""Bytes to text, however the file was saved."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from labe.errors import LabeError

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_stream(stream: BinaryIO, name: str, limit: int) -> bytes:
    content = stream.read(limit + 1)
    if len(content) > limit:
        raise LabeError(f"the file is larger than {limit // 10**6} MB, which is the limit", name)
    return content


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as stream:
            return read_stream(stream, str(path), limit)
    except OSError as error:
        raise LabeError(f"cannot read the file: {error.strerror}", str(path)) from None


def decode(content: bytes, name: str) -> str:
    """Text with \\n line ends. What is not Unicode is read as Windows-1252, which leaves digits as they are."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), "utf-8")
    start = content[:2000]
    if encoding == "utf-8" and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise LabeError(
                f"the file starts as {encoding.upper()} text but is damaged, or is not text", name
            ) from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if text.count("\0") > len(text) / 500:  # random bytes have twice as many; old text files, a stray one
        raise LabeError("this is not a text file", name)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
