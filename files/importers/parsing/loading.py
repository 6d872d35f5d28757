"""Open a file, however it was saved, as one text or a text for each sheet."""

import io
import re
from pathlib import Path
from typing import BinaryIO

from ....emc.documents import decode, detect_encoding
from ....emc.errors import InputError
from .sizes import check_lines, check_size
from .text import HEAD, Text
from .workbook import read_sheets

_EXPORT = "Export the data as CSV, text, xlsx or ods."
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as xlsx or CSV.",
    b"%PDF": f"a PDF document. {_EXPORT}",
    b"\x89PNG": f"a picture. {_EXPORT}",
    b"\xff\xd8\xff": f"a picture. {_EXPORT}",
    b"\x1f\x8b": "compressed. Unpack it first.",
    b"BZh9": "compressed. Unpack it first.",
    b"SQLite format": f"a database. {_EXPORT}",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`.",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_LOOKALIKES = {
    "\0": "",
    "\ufeff": "",
    "\u200b": "",
    "−": "-",
    "–": "-",
    "\xa0": " ",
    "\u202f": " ",
}
_FULL_WIDTH = re.compile("[！-～]")
_FULL_WIDTH_OFFSET = ord("！") - ord("!")
_NEEDLESS_QUOTES = re.compile(r'"(?<![^,;\t\n]")([^",;\t\n]*)"(?![^,;\t\n])')
_WRAPPED_CELL = re.compile(r'^((?:[^"\n]*[,;\t])?"[^",;\t\n]*)\n([^",;\t\n]*"(?![^,;\t\n]))', re.MULTILINE)


def load(path: Path) -> list[Text]:
    """The file's text, or that of each sheet of a workbook."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            head = file.read(4096)
            if head.startswith(b"PK\x03\x04"):
                return [Text(str(path), _fold(content), name) for name, content in read_sheets(path)]
            _refuse_binary(path, head)
            if file.seekable() and path.is_file():
                check_lines(path, file)
                content = decode(file.read())
            else:
                content = decode(_read_pipe(path, head, file))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return [Text(str(path), _unquote(_without_block_header(_fold(content))))]


def _read_pipe(path: Path, head: bytes, file: BinaryIO) -> bytes:
    data = io.BytesIO()
    data.write(head)
    while chunk := file.read(2**22):
        check_size(path, data.tell() + len(chunk))
        data.write(chunk)
    check_lines(path, data)
    return data.getvalue()


def _refuse_binary(path: Path, head: bytes) -> None:
    for mark, description in _OTHER_FILES.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {description}")
    start = head.decode(detect_encoding(head), errors="replace")
    if len(_CONTROL.findall(start)) > 2 + len(start) / 100 or start.count("\0") > len(start) / 2:
        raise InputError(f"{path} is a binary file. {_EXPORT}")
    if not start.strip() and len(head) < 4096:
        raise InputError(f"{path} is empty. Export it again.")


def _fold(content: str) -> str:
    for odd, plain in _LOOKALIKES.items():
        if odd in content:
            content = content.replace(odd, plain)
    # A table that was pasted from a page may bring its code fence.
    if len(content) < HEAD:
        content = re.sub(r"(?m)^```\w*$", "", content)
    if _FULL_WIDTH.search(content, 0, HEAD):
        content = _FULL_WIDTH.sub(lambda wide: chr(ord(wide[0]) - _FULL_WIDTH_OFFSET), content)
    return content


def _without_block_header(content: str) -> str:
    """A file fetched over SCPI may keep `#`, a digit n and n digits in front of its first key."""
    match = re.match(r"#([1-9])(\d+)", content)
    return content[2 + int(match[1]) :] if match and len(match[2]) >= int(match[1]) else content


def _unquote(content: str) -> str:
    if '"' not in content:
        return content
    # A heading wrapped inside its cell is joined; an empty line above it keeps the line numbers.
    head, rest = _NEEDLESS_QUOTES.sub(r"\1", content[:HEAD]), content[HEAD:]
    for _ in range(64):
        head, joined = _WRAPPED_CELL.subn(r"\n\1 \2", head)
        head = _NEEDLESS_QUOTES.sub(r"\1", head)
        if not joined:
            break
    return head + rest
