"""Someone else's package: a driver, a procedure and a file reader, from public names alone."""

import struct

from ismscope.drivers import SweptAnalyzer, number, word
from ismscope.emc import Detector, Device, Trace
from ismscope.instrument import Capabilities, Settings, Sweep
from ismscope.procedures import Conclusion, Decibels, Duration, EmissionPlan, Procedure, Table, judge_record


class Acme(SweptAnalyzer):
    name = "acme"
    attenuation_header = "INP:ATT"
    reference_header = "DISP:TRAC:Y:RLEV"

    @classmethod
    def recognises(cls, identity):
        return identity.maker == "Acme"

    def describe(self):
        return self.options(), Capabilities(
            min_hz=9e3,
            max_hz=3e9,
            rbw_3db_hz=(1e4, 1e5, 1e6),
            rbw_6db_hz=(),
            vbw_hz=(3e4, 3e5, 3e6),
            detectors=frozenset({Detector.PEAK}),
            cispr_average=False,
            min_points=101,
            max_points=2001,
            attenuations_db=(0, 10, 20, 30),
            preamp_gain_db=None,
            noise_dbm_hz=-150,
            preamp_noise_dbm_hz=None,
            linear_mixer_dbm=-10,
            reports_overload=False,
        )

    def baseline(self):
        return [word("UNIT:POW", "DBM"), number("DISP:TRAC:Y:RLEV:OFFS", 0), word("FORM", "ASC")]

    def filter_steps(self, filter):
        return [word("BAND:TYPE", "NORM")]

    def detector_steps(self, settings):
        return [word("DISP:TRAC1:MODE", "WRIT"), word("DET", "POS")]

    def fetch(self, trace, count):
        return self.text_trace(f"TRAC? TRACE{trace}", count)


class WarmUpPlan(EmissionPlan):
    rounds: int = 3
    pause: Duration = 1.0
    most_drift: Decibels = 1.0


def warm_up(bench, plan):
    band = plan.bands()[0]
    sweep = Sweep(band.start, band.stop, Settings(100e3, attenuation_db=10), hold_s=1)
    for number_of_round, device in enumerate([Device.OFF] + [Device.ON] * plan.rounds):
        bench.switch(device)
        bench.step(f"Round {number_of_round}")
        bench.scan(sweep, band=0)
        bench.wait(plan.pause)


def conclude(record, plan):
    assessment = judge_record(record).assessment
    levels = [item.trace.peak()[1] for item in record.observations() if item.device is Device.ON]
    drift = max(levels) - min(levels) if levels else 0.0
    if drift > plan.most_drift:
        assessment = assessment.with_failures(f"The strongest line drifted by {drift:.1f} dB.")
    table = Table("Strongest line", ("Level",), tuple((f"{level:.1f} dBm",) for level in levels))
    return Conclusion(assessment, (table,), {"drift_db": drift})


WARM_UP = Procedure(
    WarmUpPlan,
    warm_up,
    conclude,
    label="Warm-up test",
    template="""procedure = "warm-up"
resource = "sim:fsv:scene.toml"
driver = "acme"
limit = "cispr11-g2b-radiated"
distance = "3 m"
antenna = { gain = "0 dBi" }
band = [{ start = "60 MHz", stop = "68 MHz" }]
rounds = 2
""",
)


def read(path):
    data = path.read_bytes()
    if not data.startswith(b"ACME"):
        return None
    hertz, levels = zip(*struct.iter_unpack("<2d", data[4:]), strict=True)
    return [Trace(hertz, levels, "dBm", detector="peak", rbw_hz=120e3)]
