"""Turn a file, however it was saved, into plain text whose lines can be named in a message."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ....emc.documents import decode, detect_encoding
from ....emc.errors import InputError

LARGEST_FILE = 2 * 2**30
HEAD = 2**18
"""No header is longer than this."""

_EXPORT = "Export the data as CSV, text or xlsx."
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
_MANY_ROWS = re.compile(r"(?:\n *[-+\d].*){100}")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_LOOKALIKES = {
    "\0": "",
    "\ufeff": "",
    "\u200b": "",
    "−": "-",
    "–": "-",
    "\xa0": " ",
    "\u202f": " ",
    "，": ",",
}
_NEEDLESS_QUOTES = re.compile(r'"(?<![^,;\t\n]")([^",;\t\n]*)"(?![^,;\t\n])')
_WRAPPED_CELL = re.compile(r'^((?:[^"\n]*[,;\t])?"[^",;\t\n]*)\n([^",;\t\n]*"(?![^,;\t\n]))', re.MULTILINE)


@dataclass(frozen=True)
class Text:
    """A file or a worksheet. Places in it are character offsets, counted into lines only for a message."""

    source: str
    content: str
    sheet: str = ""

    def error(self, position: int, problem: str) -> InputError:
        line = self.content.count("\n", 0, position) + 1
        where = f"sheet {self.sheet!r}, row" if self.sheet else "line"
        return InputError(f"{self.source}, {where} {line}: {problem}")

    def find(self, pattern: str, start: int = 0, end: int | None = None) -> re.Match[str] | None:
        """The first whole line that begins with `pattern`, in any letter case."""
        line = re.compile(rf'^ *"?(?:{pattern}).*\n?', re.MULTILINE | re.IGNORECASE)
        return line.search(self.content, start, len(self.content) if end is None else end)

    @cached_property
    def _header_end(self) -> int:
        rows = _MANY_ROWS.search(self.content, 0, HEAD)
        return rows.end() if rows else HEAD

    def first(self, pattern: str) -> re.Match[str] | None:
        """Like `find`, but only above the bulk of the rows, where a format shows itself."""
        return self.find(pattern, 0, self._header_end)

    def has(self, *patterns: str) -> bool:
        return all(map(self.first, patterns))

    def need(self, pattern: str, what: str, start: int = 0) -> re.Match[str]:
        if line := self.find(pattern, start):
            return line
        raise self.error(len(self.content) - 1, f"the file ends without {what}. Export it again.")

    def before(self, pattern: str, start: int) -> int:
        """Where the next line that begins with `pattern` starts, or else the end."""
        line = self.find(pattern, start)
        return line.start() if line else len(self.content)

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[tuple[int, str]]:
        """Each line that holds more than separators, with its position."""
        end = len(self.content) if end is None else min(end, len(self.content))
        while start < end:
            stop = self.content.find("\n", start, end)
            stop = end if stop < 0 else stop
            line = self.content[start:stop]
            if line.strip(" \t\f,;|"):
                yield start, line
            start = stop + 1


def load(path: Path) -> list[Text]:
    """The file's text, or that of each sheet of a workbook."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        check_size(path, path.stat().st_size)
        with path.open("rb", buffering=0) as file:
            head = file.read(4096)
            if head.startswith(b"PK\x03\x04"):
                from .workbook import read_sheets

                return [Text(str(path), _fold(content), name) for name, content in read_sheets(path)]
            _refuse_binary(path, head)
            if file.seekable() and path.is_file():
                file.seek(0)
                content = decode(file.read())
            else:
                content = decode(head + io.BufferedReader(file).read(LARGEST_FILE))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return [Text(str(path), _unquote(_without_block_header(_fold(content))))]


def check_size(path: Path, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{path} holds over {LARGEST_FILE >> 30} GiB, the limit. Export a narrower range.")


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
