"""A plan or a run as an entry of a list."""

from textual.content import Content
from textual.widgets.option_list import Option

from ..workspace import Found
from .text import BAD, GOOD, MUTED, WARNING, dotted, plain


def option_for(found: Found, on_one_line: bool = False) -> Option:
    colour = {"pass": GOOD, "fail": BAD}.get(found.verdict, WARNING)
    detail = dotted(plain(found.verdict, colour), plain(found.detail, MUTED))
    prompt = Content.assemble(plain(found.name, "bold"), "  " if on_one_line else "\n  ", detail)
    return Option(prompt, str(found.path))
