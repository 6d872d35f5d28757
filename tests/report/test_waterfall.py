import numpy as np

from ismscope.emc import Device, Observation, Trace
from ismscope.procedures import make_plan
from ismscope.procedures.monitor.history import WaterfallBuilder
from tests.report.runs import PLAN


def test_one_sweep_among_thousands_keeps_its_time_and_frequency():
    builder = WaterfallBuilder(make_plan(PLAN).setup(), rows=10, columns=8)
    for second in range(1, 3001):
        for start_hz in (60e6, 64e6):
            frequency = np.linspace(start_hz, start_hz + 4e6, 41)
            level = np.where((second == 1050) & (np.abs(frequency - 65.5e6) < 1), -40.0, -100.0)
            time = second - 0.5 * (start_hz == 60e6)
            trace = Trace(frequency, level, unit="dBm", time=time, instrument_s=0.5)
            builder.add(Observation(trace, Device.ON, band=0))
    (picture,) = builder.finished()
    # Rows are 300 s high and columns 1 MHz wide.
    assert np.argwhere(picture.level_dbm != -100).tolist() == [[3, 5]]
    assert picture.level_dbm[3, 5] == -40
