"""The interface's own two themes. Textual's others are in the command palette."""

from textual.theme import Theme

DARK = Theme(
    name="ismscope-dark",
    primary="#38b6ff",
    secondary="#7f9cf5",
    accent="#c4a1ff",
    warning="#f5b642",
    error="#ff5c66",
    success="#4cd696",
    foreground="#dde5ee",
    background="#0e131b",
    surface="#151c27",
    panel="#1f2937",
    variables={
        "text-primary": "#56c2ff",
        "text-warning": "#f5bd55",
        "text-error": "#ff6b74",
        "text-success": "#5cdba0",
        "block-cursor-background": "#27496a",
        "block-cursor-foreground": "#f2f7fc",
        "border-blurred": "#334155",
    },
)
LIGHT = Theme(
    name="ismscope-light",
    primary="#0b66c3",
    secondary="#4c5fd5",
    accent="#7a3fd1",
    warning="#a35f00",
    error="#c9202f",
    success="#12794a",
    foreground="#18212d",
    background="#fcfdfe",
    surface="#f0f3f7",
    panel="#e1e7ee",
    dark=False,
    variables={
        "text-primary": "#0b5cb0",
        "text-warning": "#9a5a00",
        "text-error": "#c41e2c",
        "text-success": "#117045",
        "block-cursor-background": "#c5def8",
        "block-cursor-foreground": "#0f1722",
        "border-blurred": "#b7c2cf",
    },
)
