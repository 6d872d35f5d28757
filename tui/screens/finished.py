"""What can be done from a run that has ended: its remedies, and a live look at one of its emissions."""

import asyncio
import math
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.binding import Binding, BindingType

from ...emc import Emission, IsmscopeError, Verdict
from ...emc.assessment import Action, Remedy
from ...emc.cispr16 import cispr_band
from ...emc.quantities import format_frequency
from ...procedures import Control, Plan, Result, Session, rejudge
from ...procedures.results.loading import stored_plan
from ..address import EXAMPLE, Address
from ..baseline import Baseline
from ..live_job import LiveJob
from ..remembered import last_address
from ..tuning import Entries, entries_like
from .dialogs import EntryDialog
from .live import LiveScreen
from .page import WriteReport
from .recorded import RecordedScreen

_REMEDY_KEYS = {Action.EXCLUDE_AMBIENT: "E", Action.LONGER_CYCLE: "W", Action.MOVE_CLOSER: "M"}
_BANDWIDTHS_IN_VIEW = 25
"""Either side of an emission, so that its neighbours and the floor show too."""


class FinishedScreen(RecordedScreen):
    KEYS_TITLE = "Next steps"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("l", "live", "Live", tooltip="Watch this emission live, against this run"),
        Binding("E", "exclude", "Exclude", show=False, tooltip="Judge again without the ambients"),
        Binding("W", "watch_longer", "Watch", show=False, tooltip="Measure again, and watch for longer"),
        Binding("M", "move_closer", "Move in", show=False, tooltip="Measure again from nearer"),
    ]

    def __init__(self, session: Session, write_report: WriteReport | None) -> None:
        """Without `write_report`, nothing that would make another run is offered."""
        super().__init__()
        self._session, self.write_report = session, write_report
        self._result: Result | None = None
        self._plan: Plan | None = None
        self._is_busy = False

    @property
    def has_ended(self) -> bool:
        """The result is shown, and the instrument is free."""
        return self._result is not None

    def offers_for(self, result: Result) -> list[tuple[str, str]]:
        self._result, self._plan = result, stored_plan(result.record)
        # A script's own procedure can be repeated only by that script.
        if (
            self._plan
            and not self._session.procedure
            and self._plan.procedure != result.record.header.procedure
        ):
            self._plan = None
        self.refresh_bindings()
        # None of them can undo a fail, so there they are left to the list of keys.
        remedies = (self._remedy(action) for action in _REMEDY_KEYS if result.verdict is not Verdict.FAIL)
        return [(_REMEDY_KEYS[remedy.action], _in_brief(remedy)) for remedy in remedies if remedy]

    def _remedy(self, action: Action) -> Remedy | None:
        if self._result is None or self.write_report is None:
            return None
        if action is not Action.EXCLUDE_AMBIENT and self._plan is None:
            return None
        return next((remedy for remedy in self._result.assessment.remedies if remedy.action is action), None)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        needs = {
            "exclude": Action.EXCLUDE_AMBIENT,
            "watch_longer": Action.LONGER_CYCLE,
            "move_closer": Action.MOVE_CLOSER,
        }
        if action in needs:
            return self.has_ended and self._remedy(needs[action]) is not None
        if action == "live":
            is_free = self.has_ended and self._session.connection is None
            return is_free and self.write_report is not None and self.tables.emission is not None
        return super().check_action(action, parameters)

    @work
    async def action_exclude(self) -> None:
        result, write_report = self._result, self.write_report
        if result is None or write_report is None or self._is_busy:
            return
        self._is_busy = True
        self.say("Judging again without the ambients, as a new run")
        try:
            judged = await asyncio.to_thread(rejudge, result.run, {"exclude": "ambient"})
        except (IsmscopeError, OSError) as error:
            self.say(f"It was not judged again: {error}", trouble=True)
        else:
            self.open(lambda: self.interface.stored_page(judged.record, self._session, write_report))
            self.report(judged, write_report)
        finally:
            self._is_busy = False

    def action_watch_longer(self) -> None:
        self._measure_again(Action.LONGER_CYCLE, "")

    def action_move_closer(self) -> None:
        self._measure_again(Action.MOVE_CLOSER, "Move the antenna before you start. ")

    def _measure_again(self, action: Action, advice: str) -> None:
        remedy, plan, write_report = self._remedy(action), self._plan, self.write_report
        if remedy and plan and write_report:
            changes = ", ".join(f'{key} = "{value}"' for key, value in remedy.changes.items())
            note = f"{advice}This is the same plan with {changes}. Its file stays as it is."
            session = replace(self._session, control=Control(), transcript=None)
            self.open(
                lambda: self.interface.plan_page(plan.changed(**remedy.changes), session, write_report, note)
            )

    def action_live(self) -> None:
        """The address is shown first, since the run may be old or someone else's."""
        result, emission, write_report = self._result, self.tables.emission, self.write_report
        if result is None or emission is None or write_report is None:
            return
        header, plan = result.record.header, self._plan
        known = last_address() or Address("")
        if plan and plan.resource:
            known = Address(plan.resource, plan.visa_library, plan.driver, Path(header.plan_folder))

        def page(resource: str) -> LiveScreen:
            address = known if resource == known.resource else Address(resource, known.visa_library)
            job = LiveJob.at(address, _entries_around(emission, result), self._session.real_time)
            baseline = Baseline.of(result, emission.conditions)
            return LiveScreen(job, write_report, baseline=baseline, marker_hz=emission.frequency_hz)

        def go(text: str | None) -> None:
            if text and text.strip():
                self.open(lambda: page(text.strip()))

        title = f"Watch {format_frequency(emission.frequency_hz, 6)} live, on this instrument"
        hint = "Switch the device on once it sweeps." if known.resource else EXAMPLE
        self.app.push_screen(EntryDialog(title, hint, known.resource), go)


def _in_brief(remedy: Remedy) -> str:
    if remedy.action is Action.EXCLUDE_AMBIENT:
        return "excludes the ambients"
    if remedy.action is Action.LONGER_CYCLE:
        return f"looks for bursts {remedy.changes['cycle']} apart"
    return f"measures at {remedy.changes['distance']}"


def _entries_around(emission: Emission, result: Result) -> Entries:
    """With the run's own set-up, so that only the device can have changed."""
    header, hertz = result.record.header, emission.frequency_hz
    band = header.setup.bands[emission.band]
    width_hz = emission.span_hz[1] - emission.span_hz[0]
    reach_hz = max(_BANDWIDTHS_IN_VIEW * (emission.rbw_hz or cispr_band(hertz).bandwidth_hz), width_hz)
    step_hz = 10.0 ** math.floor(math.log10(reach_hz))
    start = max(math.floor((hertz - reach_hz) / step_hz) * step_hz, band.start_hz)
    stop = min(math.ceil((hertz + reach_hz) / step_hz) * step_hz, band.stop_hz)
    ends = {"start": format_frequency(start, 9), "stop": format_frequency(stop, 9)}
    return replace(entries_like(band), **ends, cycle=str(header.plan.get("cycle") or ""))
