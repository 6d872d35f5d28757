"""The list of keys, which the help and the command palette share."""

from dataclasses import dataclass
from typing import Any

from textual.binding import Binding
from textual.containers import Container
from textual.content import Content
from textual.dom import DOMNode
from textual.screen import Screen
from textual.widgets import Static

from .dialogs import ReadingDialog


@dataclass(frozen=True)
class Key:
    binding: Binding
    keys: str
    owner: DOMNode
    group: str

    @property
    def text(self) -> str:
        return self.binding.tooltip or self.binding.description


def listed_keys(screen: Screen[Any]) -> list[Key]:
    """The keys that work now, the screen's own first."""
    app, listed = screen.app, []
    owners = [(screen, kind) for kind in type(screen).__mro__ if "KEYS_TITLE" in vars(kind)]
    for owner, kind in [*owners, (app, type(app))]:
        for binding in vars(kind)["BINDINGS"]:
            if owner.check_action(binding.action.partition("(")[0], ()):
                shown = app.get_key_display(binding.with_key(binding.key.split(",")[0], binding.key_display))
                group = "Plot" if binding.action.startswith("plot(") else vars(kind).get("KEYS_TITLE")
                listed.append(Key(binding, shown, owner, group or "Everywhere"))
    return listed


class HelpDialog(ReadingDialog):
    def __init__(self, keys: list[Key]) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for key in keys:
            groups.setdefault(key.group, []).append((key.keys, key.text))
        groups["Everywhere"].append(("^p", "Search all commands"))
        blocks = [
            Static(
                Content("\n").join(
                    [
                        Content.styled(group, "bold"),
                        *(
                            Content.assemble((f"{key:>6}  ", "bold $text-primary"), text)
                            for key, text in rows
                        ),
                    ]
                )
            )
            for group, rows in groups.items()
        ]
        super().__init__("Keys", Container(*blocks, id="keys"))
