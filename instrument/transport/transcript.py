"""Record a channel's traffic, one JSON object a line, and play it back in place of the instrument."""

import base64
import json
import os
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ...emc import InputError, InstrumentError
from ...emc.clock import Clock
from .channel import Channel
from .faults import LinkDown, LinkError, NoReply

Result = TypeVar("Result")

_KEPT_EVENTS = 1000
_KEPT_BYTES = 16384
_KEPT_FILES = 10
_TEMPORARY_PREFIX = "ismscope-traffic-"
_FAULTS: dict[str, type[LinkError]] = {"silence": NoReply, "down": LinkDown}


class Recorder:
    """Keeps the last traffic. Given a file, it writes each event at once, so that a crash leaves evidence."""

    def __init__(self, path: Path | None, clock: Clock) -> None:
        try:
            self._file = path.open("w", encoding="utf-8", buffering=1) if path else None
        except OSError as error:
            raise InputError(f"The transcript {path} cannot be written: {error.strerror}.") from error
        self._path, self._clock, self._start = path, clock, clock.now()
        self._last: deque[dict[str, Any]] = deque(maxlen=_KEPT_EVENTS)
        self.heartbeat_s: float | None = None
        """The link's, since a replay must ask for signs of life just as often."""

    def note(self, **event: Any) -> None:
        event = {"t": round(self._clock.now() - self._start, 6), **event}
        if self._file is not None:
            self._file.write(_line(event))
        if len(event.get("data", b"")) > _KEPT_BYTES:
            event |= {"data": event["data"][:_KEPT_BYTES], "length": len(event["data"])}
        self._last.append(event)

    def save(self, path: Path) -> None:
        """The last traffic, with long replies cut."""
        path.write_text("".join(map(_line, list(self._last))), encoding="utf-8")

    def save_somewhere(self) -> Path | None:
        """Where the traffic can be read, if anywhere. A full disk must not hide the fault being reported."""
        if self._path is not None or not any("send" in event for event in self._last):
            return self._path
        try:
            handle, name = tempfile.mkstemp(".jsonl", _TEMPORARY_PREFIX)
            os.close(handle)
            self.save(Path(name))
        except OSError:
            return None
        _remove_older(Path(name))
        return Path(name)

    def attempt(self, action: Callable[[], Result]) -> Result:
        try:
            return action()
        except LinkError as fault:
            kind = next((name for name, kind in _FAULTS.items() if isinstance(fault, kind)), "other")
            self.note(fault=str(fault), kind=kind)
            raise

    def opening(self, open_channel: Callable[[float], Channel]) -> Callable[[float], Channel]:
        def open_recorded(timeout_s: float) -> Channel:
            channel = self.attempt(lambda: open_channel(timeout_s))
            self.note(open=True, heartbeat_s=self.heartbeat_s)
            return _RecordedChannel(channel, self)

        return open_recorded

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def _remove_older(newest: Path) -> None:
    """Keep the last few failures. Those of other users, and those that go meanwhile, are passed over."""
    saved = {}
    for path in newest.parent.glob(f"{_TEMPORARY_PREFIX}{'?' * 8}.jsonl"):
        with suppress(OSError):
            if path != newest and path.stat().st_uid == newest.stat().st_uid:
                saved[path] = path.stat().st_mtime
    for path in sorted(saved, key=saved.__getitem__, reverse=True)[_KEPT_FILES - 1 :]:
        with suppress(OSError):
            path.unlink()


def _line(event: dict[str, Any]) -> str:
    fields = dict(event)
    if (data := fields.pop("data", None)) is not None:
        fields |= {"reply": data.decode()} if data.isascii() else {"base64": base64.b64encode(data).decode()}
    return json.dumps(fields) + "\n"


class _RecordedChannel:
    def __init__(self, channel: Channel, recorder: Recorder) -> None:
        self._channel, self._recorder = channel, recorder
        self.clear, self.cut, self.close = channel.clear, channel.cut, channel.close

    def write(self, data: bytes, timeout_s: float) -> None:
        self._recorder.attempt(lambda: self._channel.write(data, timeout_s))
        self._recorder.note(send=data.decode())

    def read_until(self, end: bytes, timeout_s: float) -> bytes:
        return self._received(lambda: self._channel.read_until(end, timeout_s))

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        return self._received(lambda: self._channel.read_exactly(count, timeout_s))

    def go_to_local(self) -> bool:
        done = self._channel.go_to_local()
        self._recorder.note(local=done)
        return done

    def _received(self, read: Callable[[], bytes]) -> bytes:
        data = self._recorder.attempt(read)
        self._recorder.note(data=data)
        return data


class Replay:
    """A channel that answers from a transcript, and objects when the driver says anything new."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self._path, self._clock, self._start = path, clock, clock.now()
        try:
            lines = enumerate(path.read_text(encoding="utf-8-sig").splitlines(), 1)
            events = [(number, json.loads(line)) for number, line in lines if line.strip()]
            self._events = deque((number, float(event["t"]), event) for number, event in events)
            beats = (event["heartbeat_s"] for _, event in events if event.get("heartbeat_s"))
            self.heartbeat_s = next(map(float, beats), None)
        except OSError as error:
            raise InputError(f"The transcript {path} cannot be read: {error.strerror}.") from error
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a transcript. Record one with --transcript.") from None

    def open(self, timeout_s: float) -> Channel:
        self._next("open the link", lambda event: "open" in event)
        return self

    def write(self, data: bytes, timeout_s: float) -> None:
        self._next(f"send {data.decode()!r}", lambda event: event.get("send") == data.decode())

    def read_until(self, end: bytes, timeout_s: float) -> bytes:
        return self._reply()

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        return self._reply()

    def go_to_local(self) -> bool:
        return bool(self._next("free the panel", lambda event: "local" in event)["local"])

    def clear(self) -> None:
        """A transcript holds no stray replies."""

    cut = close = clear

    def _reply(self) -> bytes:
        event = self._next("read a reply", lambda event: "reply" in event or "base64" in event)
        return str(event["reply"]).encode() if "reply" in event else base64.b64decode(event["base64"])

    def _next(self, wish: str, fits: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
        if not self._events:
            raise InstrumentError(f"{self._path} has ended, but the driver went on to {wish}.")
        number, seconds, event = self._events.popleft()
        self._clock.sleep(self._start + seconds - self._clock.now())
        if "fault" in event:
            raise _FAULTS.get(event.get("kind", ""), LinkError)(event["fault"])
        if not fits(event):
            recorded = json.dumps(event)[:200]
            raise InstrumentError(
                f"The driver tried to {wish}, but line {number} of {self._path} is {recorded}."
            )
        return event
