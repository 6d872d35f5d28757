"""What follows a fault: a few quick repeats, a wait for an instrument that has gone, or a clear error."""

from .faults import CHECK_THE_CABLE, LinkError, NoReply

_PAUSES = (0.004, 0.1, 0.4)
"""The wait before each repeat, as a share of the timeout."""
REPEATS = len(_PAUSES)
_LEAST_PATIENCE_S = 7.0
_PATIENCE = 1.4
"""The time that may go on one trouble, as a share of the timeout. A failure is then known within 10 s."""


class Trouble:
    """The faults that one piece of work has met."""

    def __init__(self, since: float, timeout_s: float) -> None:
        self.since = since
        """The clock's time at the start of the attempt that failed first."""
        self.waiting = False
        """Whether the instrument is being waited for."""
        self._timeout_s = timeout_s
        self._faults: list[tuple[LinkError, str]] = []
        self._lost_s = 0.0

    def __len__(self) -> int:
        return len(self._faults)

    def add(self, fault: LinkError, command: str | None, silent_s: float) -> str:
        """Note a fault, and give it in words."""
        text = str(fault)
        if command and not fault.names_command and command not in text:
            shown = command if len(command) <= 70 else f"{command[:67]}..."
            text += f" to {shown!a}" if isinstance(fault, NoReply) else f", at {shown!a}"
        self._faults.append((fault, text))
        # Silence beyond the timeout was a sweep's own time.
        self._lost_s += min(silent_s, self._timeout_s)
        return text

    def start_waiting(self) -> None:
        """An instrument that is starting up may stumble, so the repeats are counted afresh."""
        self.waiting, self._lost_s = True, 0.0
        del self._faults[1:]

    def pause_s(self) -> float | None:
        """The wait before the next repeat; None when it is time to give up."""
        if len(self) > REPEATS or self._lost_s > max(_LEAST_PATIENCE_S, _PATIENCE * self._timeout_s):
            return None
        silence = any(isinstance(fault, NoReply) for fault, _ in self._faults)
        pause_s = _PAUSES[0 if silence else len(self) - 1] * self._timeout_s
        self._lost_s += pause_s
        return pause_s

    def explain(self, answering: bool) -> str:
        """The cause and the remedy. `answering` says whether the last attempt got any reply at all."""
        (first, first_text), (last, last_text) = self._faults[0], self._faults[-1]
        # A repeat waits less long, which is no new fault.
        repeated = (
            isinstance(first, NoReply) and first_text.split(" s ", 1)[1:] == last_text.split(" s ", 1)[1:]
        )
        cause = first_text if repeated or first_text == last_text else f"{first_text}; then {last_text}"
        silent = not answering and isinstance(last, NoReply)
        remedy = f"If it has hung, restart it. {CHECK_THE_CABLE}" if silent else last.remedy
        if answering and isinstance(last, NoReply):
            remedy = "It still answers other commands, so it may not know this one, or be busy or hung."
        return f"{cause}. {remedy}"
