"""The command shell of a tinySA: every line is echoed, and a prompt follows its output."""

from ..instrument.transport.faults import LinkError
from ..instrument.transport.link import Link

PROMPT = b"ch> "
_MOST_STRAY_LINES = 2000


def start_command(link: Link, command: str, catch_up: bool = False) -> None:
    """Send a command and read its echo. With `catch_up`, skip whatever an earlier one left unread."""
    link.write(command, end="\r")
    echo = command.encode() + b"\r\n"
    if not any(link.read_until(b"\n").endswith(echo) for _ in range(_MOST_STRAY_LINES if catch_up else 1)):
        raise LinkError(f"{command!r} was not echoed")


def read_output(link: Link) -> str:
    data = link.read_until(b">")
    while not data.endswith(PROMPT[:-1]):
        if len(data) > 10_000:
            raise LinkError("no prompt came")
        data += link.read_until(b">")
    link.read_exactly(1)
    return data.removesuffix(PROMPT[:-1]).decode("latin-1").strip()


def ask_shell(link: Link, command: str, catch_up: bool = False) -> str:
    start_command(link, command, catch_up)
    return read_output(link)
