"""The Rohde & Schwarz ESR complete: the ways in which its receiver mode hands out results."""

import struct

import numpy as np

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..recorder import BLANK_DBM
from ..scpi import Call, ScpiError
from ..tuning import fixed
from .markers import peaks
from .rohde import DETECTORS
from .rohde_receiver import Receiver
from .storage import store

_LISTED_PEAKS = 25
_LAST_BLOCK_OF_ALL = 0b111 << 10


class Esr(Receiver):
    def reset(self) -> None:
        super().reset()
        self._final_detections = dict.fromkeys(self.settings.traces, Detection.QUASI_PEAK)
        self._final_s = 1.0
        self._peak_lists: dict[int, list[tuple[float, float]]] = {}
        self._finals: dict[int, list[tuple[float, float]]] = {}

    def define(self) -> None:
        super().define()
        self.setting(
            "[SENSe]:DETector#:FMEasurement",
            lambda call: scpi.name_of(self._final_detections[call.suffix(self.model.traces)], DETECTORS),
            lambda call: self._final_detections.update(
                {call.suffix(self.model.traces): call.choice(DETECTORS)}
            ),
        )
        self.attribute(
            "[SENSe]:FMEasurement:TIME", lambda: self, "_final_s", self.between(1e-4, 100, scpi.SECONDS)
        )
        self.on("CALCulate:PSEarch|PEAKsearch:[IMMediate]", lambda _: self._search())
        self.on("INITiate#:FMEasurement", self._measure_finals)
        self.on("INITiate#:EMITest", self._run_test)
        self.keep("FORMat:DEXPort:DSEParator", "POINt COMMa")
        self.on("MMEMory:STORe#:TRACe", self._store)

    def trace_data(self, call: Call) -> bytes:
        word = call.word()
        if not self.receiving or word.startswith("TRAC"):
            return super().trace_data(call)
        if word == "SCAN":
            return self._stream(call)
        if scpi.spells(word, "SINGle"):
            return self.encode(self.settings.shown(self.bargraph_dbm(call)))
        if scpi.spells(word, "PHOLd"):
            held = [self.bargraph_peaks.get(one, (BLANK_DBM, self.tuned_hz)) for one in self.bargraph]
            return self.encode(np.array([(self._shown(level), hertz) for level, hertz in held]).ravel())
        lists = {
            f"{name}{number}": found.get(number, [])
            for name, found in (("FINAL", self._finals), ("PLIST", self._peak_lists))
            for number in self.settings.traces
        }
        return self.encode(
            np.array([(hertz, self._shown(level), 0) for hertz, level in call.choice(lists)]).ravel()
        )

    def _shown(self, dbm: float) -> float:
        return float(self.settings.shown(np.array(dbm)))

    def _scanned(self) -> tuple[Array, dict[int, Array]]:
        run = self.recorder.last
        if run is None or not self.receiving:
            raise ScpiError(-230)
        return np.concatenate([tuning.frequency_hz for tuning, _ in run.legs]), run.result

    def _search(self) -> None:
        axis, traces = self._scanned()
        self._peak_lists = {
            number: [(axis[index], dbm[index]) for index in sorted(peaks(dbm)[:_LISTED_PEAKS])]
            for number, dbm in traces.items()
        }

    def _measure_finals(self, call: Call) -> None:
        run = self.recorder.last
        self._finals = {number: [] for number in self._peak_lists}
        for number, listed in self._peak_lists.items():
            for hertz, _ in listed:
                assert run is not None
                tuning, front = next(
                    (leg for leg in run.legs if hertz <= leg[0].frequency_hz[-1]), run.legs[-1]
                )
                leg = fixed(hertz, self._final_s, tuning.filters), front
                start_s = self.world.now() + self.busy_s()
                (level,) = self.read_at(leg, [self._final_detections[number]], call, start_s)
                self._finals[number].append((hertz, level))

    def _run_test(self, call: Call) -> None:
        self.settings.continuous = False
        self.initiate(call)
        self._search()
        self._measure_finals(call)

    def _stream(self, call: Call) -> bytes:
        """The scan in progress, as a single block once it has ended."""
        if not self.recorder.remaining_s:
            raise ScpiError(-200)
        self._wait(self.busy_s, call.client)
        axis, traces = self._scanned()
        flags = [(number in traces) | (number + 4 in traces) << 8 for number in range(1, 5)]
        head = struct.pack("<6I", _LAST_BLOCK_OF_ALL | 1, len(axis), *flags)
        levels = b"".join(self.settings.shown(dbm).astype("<f4").tobytes() for dbm in traces.values())
        overrange = 4 * bool(self.recorder.last and self.recorder.last.rf_overload)
        return scpi.block(head + levels + bytes([overrange]) * len(axis))

    def _store(self, call: Call) -> None:
        number, name = round(self.ranged(call, 1, self.model.traces)), call.text(1)
        now, (axis, dbm) = self.settings, self.plotted(number)
        unit = {"DBM": "dBm", "DBUV": "dBµV"}.get(now.unit, now.unit)
        lines = ["Type;ESR-26;", "Mode;Receiver;", "x-Unit;Hz;", f"y-Unit;{unit};", f"TRACE {number}:;"]
        lines += [
            f"Values;{len(axis)};",
            *(f"{x:.1f};{y:.6g};" for x, y in zip(axis, now.shown(dbm), strict=True)),
        ]
        text = "\r\n".join(lines) + "\r\n"
        if self.kept.get(("FORMat:DEXPort:DSEParator", ())) == "COMM":
            text = text.replace(".", ",")
        store(self, name, text.encode("latin-1"))
