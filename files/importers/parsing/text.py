"""A file's text, whose lines can be named in a message."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ....emc.errors import InputError

HEAD = 2**18
"""No header is longer than this."""

_MANY_ROWS = re.compile(r"(?:\n *[-+\d].*){100}")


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
