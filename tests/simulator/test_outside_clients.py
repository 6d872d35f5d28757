"""Other people's drivers, unmodified, find the carrier of the scene mri-b."""

import numpy as np
import pytest
import pyvisa
from pymeasure.instruments.agilent import AgilentE4408B
from pymeasure.instruments.anritsu import AnritsuMS2090A
from pymeasure.instruments.rohdeschwarz import FSW

from ismscope.simulator import Simulator


def assert_carrier(hertz, dbm):
    assert hertz[np.argmax(dbm)] == pytest.approx(63.848e6, abs=50e3)
    assert max(dbm) == pytest.approx(-34.36, abs=1)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("transport", ["socket", "vxi11", "hislip"])
def test_pymeasure_fsw(transport, single):
    with Simulator("fsv", transport=transport) as simulator:
        fsw = FSW(simulator.resource, visa_library="@py", read_termination="\n", write_termination="\n")
        fsw.freq_start, fsw.freq_stop, fsw.res_bandwidth = 60e6, 68e6, 100e3
        if single:
            fsw.continuous_sweep_enabled = False
            fsw.single_sweep()
        assert_carrier(*fsw.read_trace())
        marker = fsw.create_marker()
        marker.to_peak()
        assert_carrier([marker.x], [marker.y])
        assert fsw.check_errors() == []
        fsw.adapter.close()


def test_pymeasure_e4408b():
    with Simulator("e4407") as simulator:
        esa = AgilentE4408B(simulator.resource, visa_library="@py", read_termination="\n")
        esa.start_frequency, esa.stop_frequency, esa.frequency_points = 60e6, 68e6, 801
        assert_carrier(esa.frequencies, esa.trace())
        assert simulator.refused == []
        esa.adapter.close()


def test_pymeasure_ms2090a():
    with Simulator("ms2720+ms2090") as simulator:
        anritsu = AnritsuMS2090A(simulator.resource, visa_library="@py", read_termination="\n")
        anritsu.frequency_start, anritsu.frequency_stop = 60e6, 68e6
        anritsu.write("DISP:WIND:TRAC:Y:RLEV -20;:INIT:CONT OFF")  # It has no working property for either.
        anritsu.init_sweep()
        assert (anritsu.complete, anritsu.frequency_center, anritsu.sense_mode) == ("1", 64e6, "SPEC")
        assert_carrier(*np.array([[anritsu.ask(f"CALC:MARK1:MAX;{axis}?")] for axis in "XY"], float))
        assert simulator.refused == []
        anritsu.adapter.close()


def test_rsinstrument():
    module = pytest.importorskip("RsInstrument")
    with Simulator("fsv") as simulator:
        fsv = module.RsInstrument(simulator.resource, reset=True, options="SelectVisa=socketio")
        assert "K54" in fsv.instrument_options
        fsv.write("INIT:CONT OFF;:FREQ:STAR 60 MHz;STOP 68 MHz;:BAND 100 kHz;:SWE:TIME 50 ms")
        fsv.write_with_opc("INIT")
        levels = fsv.query_bin_or_ascii_float_list("FORM REAL,32;:TRAC? TRACE1")
        assert_carrier(fsv.query_bin_or_ascii_float_list("FORM ASC;:TRAC:X? TRACE1"), levels)
        fsv.go_to_local()
        assert simulator.local
        fsv.close()


@pytest.mark.parametrize("transport", ["vxi11", "hislip"])
def test_rsinstrument_polls_for_a_waiting_reply(transport):
    module = pytest.importorskip("RsInstrument")
    with Simulator("fsv", transport=transport) as simulator, module.RsInstrument(simulator.resource) as fsv:
        assert fsv.query_with_opc("SWE:POIN?", timeout=10_000) == "691"


@pytest.mark.parametrize("continuous", [False, True])
def test_qcodes_n9030b(continuous):
    module = pytest.importorskip("qcodes.instrument_drivers.Keysight.Keysight_N9030B")
    with Simulator("n9020") as simulator:
        pxa = module.KeysightN9030B("pxa", simulator.resource, visalib="@py")
        try:
            pxa.cont_meas(continuous)
            pxa.sa.setup_swept_sa_sweep(60e6, 68e6, 801)
            pxa.sa.res_bw(100e3)
            assert_carrier(pxa.sa.freq_axis(), pxa.sa.trace())
            assert (pxa.sa.mech_attenuation(), pxa.ask("SYST:ERR?")) == (10, '+0,"No error"')
        finally:
            pxa.close()


def test_pysiglent_ssa3000x(connect):
    module = pytest.importorskip("PySiglent_SSA3000x")
    with Simulator("ssa3000") as simulator:
        # Its connect() asks VISA for the model's name, which only a USB resource has.
        ssa = module.PySiglent_SSA3000x(pyvisa.ResourceManager("@py"), simulator.resource, open=False)
        ssa.interface, ssa.connected = connect(simulator.resource), True
        ssa.start_frequency(60_000_000)
        ssa.stop_frequency(68_000_000)
        ssa.resolution_bw(100_000)
        assert_carrier(*np.array(ssa.get_spectrum(ssa.traces[0])).T)
