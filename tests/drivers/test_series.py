import numpy as np
import pytest

from ismscope.drivers.series import metered_dbm


@pytest.mark.parametrize("duration_s", [0.01, 1, 60])
def test_a_steady_carrier_reads_true_at_any_dwell(duration_s):
    assert metered_dbm(np.full(601, -40.0), duration_s, 0.16) == pytest.approx(-40, abs=1e-6)


def test_one_meter_constant_of_carrier_reads_the_standard_fraction():
    seconds = np.arange(4000) / 1000
    series = np.where((seconds >= 1) & (seconds < 1.1), 0.0, -200.0)
    assert 10 ** (metered_dbm(series, 4, 0.1) / 20) == pytest.approx(0.353, abs=0.002)
