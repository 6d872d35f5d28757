"""The bottom line: as many keys as there is room for, and always those for help and for leaving."""

from textual import events
from textual.binding import Binding
from textual.content import Content
from textual.style import Style
from textual.widget import Widget

_ALWAYS = ("help", "leave")


class KeyBar(Widget):
    """The screen's own keys come before those of the screens that it derives from."""

    ALLOW_SELECT = False

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def render(self) -> Content:
        active: dict[str, Binding] = {}
        for item in self.screen.active_bindings.values():
            if item.enabled and (item.binding.show or item.binding.action in _ALWAYS):
                active.setdefault(item.binding.action, item.binding)
        right = Content().join(self._key(active.pop(action)) for action in _ALWAYS if action in active)
        declared = [
            binding.action
            for kind in type(self.screen).__mro__
            for binding in vars(kind).get("BINDINGS", ())
            if isinstance(binding, Binding)
        ]
        left, room = Content(), self.size.width - right.cell_length
        for action in sorted(active, key=lambda name: declared.index(name) if name in declared else -1):
            if left.cell_length + (key := self._key(active[action])).cell_length > room:
                break
            left += key
        return left.truncate(max(room, 0), pad=True) + right

    def _key(self, binding: Binding) -> Content:
        key = Content.assemble(
            (f" {self.app.get_key_display(binding)}", "bold $text-primary"), f" {binding.description} "
        )
        return key.stylize(Style.from_meta({"key": binding.key}))

    def on_click(self, event: events.Click) -> None:
        if key := event.style.meta.get("key"):
            self.app.simulate_key(key)
