"""Turn what the link says into a run's events, and keep the times at which the instrument was gone."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from ...emc.quantities import format_duration
from ...instrument import Analyzer, LinkNotice, LinkState
from .bench import Bench
from .events import LinkLost, LinkRestored, Listener


class LinkLog:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._bench: Bench | None = None
        self._early_warnings: list[str] = []
        self._was_down = False

    def record_in(self, bench: Bench) -> None:
        """The link opens before there is a run to keep its warnings in."""
        self._bench = bench
        for text in self._early_warnings:
            bench.notice(text)

    def hear(self, notice: LinkNotice) -> None:
        text, bench = str(notice), self._bench
        if notice.state is LinkState.WARNING and bench:
            bench.notice(text)
        elif notice.state is LinkState.WARNING:
            self._early_warnings.append(text)
        elif notice.state is LinkState.RESTORED:
            self._listener(LinkRestored(text))
            if bench and notice.gap:
                self._record_gap(bench, *notice.gap)
        else:
            self._was_down |= notice.state is LinkState.DOWN
            self._listener(LinkLost(text))

    @contextmanager
    def overhearing(self, analyzer: Analyzer) -> Iterator[None]:
        """For a connection that someone else opened, and whose own listener goes on hearing."""
        link = getattr(analyzer, "link", None)
        if link is None:
            yield
            return
        theirs = link.notice

        def both(notice: LinkNotice) -> None:
            theirs(notice)
            self.hear(notice)

        link.notice = both
        try:
            yield
        finally:
            link.notice = theirs

    def _record_gap(self, bench: Bench, start: float, end: float) -> None:
        bench.record_gap(start, end)
        if self._was_down:
            self._was_down = False
            bench.notice(
                f"The instrument was gone for {format_duration(end - start)} from "
                f"{datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M:%S} UTC. Its sweep was repeated."
            )
