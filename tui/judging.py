"""Assess in the background, since a wide scan takes longer to judge than a frame to draw."""

import threading
import time
from collections.abc import Sequence

from ..emc import Assessment, Observation, Setup, assess

_LEAST_REST_S = 0.5


class Judge:
    """Works only on the newest request, and rests between them to leave the processor to the instrument."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._request: tuple[Sequence[Observation], Setup, bool] | None = None
        self._working, self._epoch = False, 0
        self.answer: Assessment | None = None
        self.error: Exception | None = None

    def ask(self, observations: Sequence[Observation], setup: Setup, *, complete: bool) -> None:
        with self._lock:
            self._request = observations, setup, complete
            if not self._working:
                self._working = True
                threading.Thread(target=self._work, name="ismscope-judge", daemon=True).start()

    def forget(self) -> None:
        """What was asked so far no longer applies: its answer must never be shown."""
        with self._lock:
            self._request = self.answer = self.error = None
            self._epoch += 1

    def _work(self) -> None:
        while True:
            with self._lock:
                request, self._request, epoch = self._request, None, self._epoch
                if request is None:
                    self._working = False
                    return
            started, (observations, setup, complete) = time.monotonic(), request
            try:
                outcome = assess(observations, setup, complete=complete), None
            except Exception as error:
                # Shown in place of the verdict. It must not end a measurement.
                outcome = None, error
            with self._lock:
                if epoch == self._epoch:
                    self.answer, self.error = outcome
            time.sleep(max(_LEAST_REST_S, time.monotonic() - started))
