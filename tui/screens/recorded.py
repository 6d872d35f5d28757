"""What the screens of a run under way and of a stored run share."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.content import Content

from ...emc import Device, Emission, Reason
from ...emc.assessment import describe_conditions
from ...emc.quantities import format_duration
from ...files.store import Record, Status
from ...procedures import Result
from ...procedures.catalog import procedure_of
from ..spectra import Spectra
from ..tuning import ASSUMED_NAME, ASSUMPTION
from ..widgets.alert import Trouble
from ..widgets.text import dotted, plain
from ..widgets.verdict_banner import Standing
from .spectrum import SpectrumScreen

_STATES = (None, Device.ON, Device.OFF)


class RecordedScreen(SpectrumScreen):
    KEYS_TITLE = "Positions and states"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right_square_bracket", "turn(1)", "Position", tooltip="Show the next position"),
        Binding(
            "left_square_bracket", "turn(-1)", "Previous", show=False, tooltip="Show the previous position"
        ),
        Binding("i", "next_state", "On/off", tooltip="Show the device on, off, or both"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.views: list[Mapping[str, str]] = []
        self.view_was_chosen = self.is_over_time = False
        self._record: Record | None = None

    def show_record(self, record: Record, state: tuple[str, str]) -> None:
        header = record.header
        named = (
            f"{header.instrument.get('maker')} {header.instrument.get('model')}" if header.instrument else ""
        )
        self.setup = header.setup
        self.title_bar.show(header.title, named, header.simulated, state)
        if record is not self._record:
            self._record, self.is_over_time = record, procedure_of(record).over_time
            self.choice = replace(self.choice, keeps_overloads=self.is_over_time)
            self.favours_waterfall = self.is_over_time

    def show_result(self, result: Result) -> None:
        record = result.record
        started = datetime.fromtimestamp(record.header.started)
        about = [
            f"{procedure_of(record).label}, {started:%Y-%m-%d %H:%M}",
            f"{format_duration(result.instrument_s)} of sweeps and dwells",
            *filter(None, [record.message, result.notes]),
            str(record.folder),
        ]
        caveats = [] if result.status is Status.COMPLETE else ["ended early"]
        parts = [part for band in record.header.setup.bands for part in band.chain.corrections]
        caveats += ["unverified limit"] * any(not band.limit.verified for band in record.header.setup.bands)
        caveats += [ASSUMPTION] * any(part.name == ASSUMED_NAME for part in parts)
        standing = Standing(result.assessment, caveats=caveats, offers=self.offers_for(result))
        self.show_verdict(standing, tables=result.tables, about=about)

    def offers_for(self, result: Result) -> list[tuple[str, str]]:
        """The key and the words of each remedy that can be carried out from here."""
        return []

    def find_views(self, spectra: Spectra) -> None:
        if (views := spectra.views()) != self.views:
            self.views = views
            self.refresh_bindings()

    def describe_choice(self) -> Content:
        view, place = self.choice.view, ""
        if len(self.views) > 1 and view in self.views:
            place = f"{describe_conditions(view)} ({self.views.index(view) + 1} of {len(self.views)})"
        elif len(self.views) > 1:
            place = f"{'highest of' if self.setup.bands else 'all'} {len(self.views)} arrangements"
        elif self.views:
            place = describe_conditions(self.views[0])
        return dotted(plain(place, "bold"), self.choice.device and f"device {self.choice.device} only")

    def overload(self) -> Trouble | None:
        findings = self.standing.findings if self.standing else ()
        return next((("OVERLOAD", item.cause) for item in findings if item.reason is Reason.OVERLOAD), None)

    def mark(self, emission: Emission) -> None:
        if len(self.views) > 1 and emission.conditions in self.views:
            self.choice, self.view_was_chosen = replace(self.choice, view=emission.conditions), True
        super().mark(emission)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {"turn": len(self.views) > 1, "next_state": bool(self.setup.bands)}
        return offered[action] if action in offered else super().check_action(action, parameters)

    def action_turn(self, step: int) -> None:
        views = [None, *self.views]
        place = views.index(self.choice.view) if self.choice.view in views else 0
        self.choice, self.view_was_chosen = (
            replace(self.choice, view=views[(place + step) % len(views)]),
            True,
        )
        self.poll()

    def action_next_state(self) -> None:
        self.choice = replace(self.choice, device=_STATES[(_STATES.index(self.choice.device) + 1) % 3])
        self.poll()
