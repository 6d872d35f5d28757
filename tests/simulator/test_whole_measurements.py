"""Other people's clients, unmodified, through whole measurements. The mock must refuse nothing."""

import numpy as np
import pytest
import pyvisa

from ismscope.emc.clock import VirtualClock
from ismscope.simulator import Simulator
from tests.simulator.physics import carrier

TWO_CARRIERS = {"signal": [carrier(98e6, -30), carrier(101e6, -45)]}

pytestmark = pytest.mark.slow  # Importing these clients takes seconds.


@pytest.fixture
def serve(stack, monkeypatch):
    def search(*_, **__):
        raise AssertionError("The client set out to search for instruments.")

    monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", search)
    monkeypatch.setattr("serial.tools.list_ports.comports", search)
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")

    def start(model, scene=TWO_CARRIERS, **arguments):
        arguments.setdefault("clock", VirtualClock())
        return stack.enter_context(Simulator(model, scene, **arguments))

    return start


def assert_stronger_carrier(hertz, dbm):
    hertz, dbm = np.ravel(hertz).astype(float), np.ravel(dbm).astype(float)
    assert hertz[dbm.argmax()] == pytest.approx(98e6, abs=50e3)
    assert dbm.max() == pytest.approx(-30, abs=0.5)


def test_rsfsw_measures_checks_a_limit_and_saves_the_screen(serve, tmp_path):
    rs = pytest.importorskip("RsFsw")
    enums, repcap, simulator = rs.enums, rs.repcap, serve("fsv")
    fsw = rs.RsFsw(simulator.resource, reset=True, options="SelectVisa=socketio")
    fsw.system.display.update.set(True)
    fsw.initiate.continuous.set(False)
    fsw.sense.frequency.start.set(96e6)
    fsw.sense.frequency.stop.set(104e6)
    fsw.sense.bandwidth.resolution.set(100e3)
    fsw.sense.adjust.level.set()
    fsw.sense.sweep.count.set(10)
    fsw.display.window.trace.mode.set(enums.TraceModeC.MAXHold)
    fsw.trigger.sequence.source.set(enums.TriggerSeqSource.IFPower)
    fsw.trigger.sequence.level.ifPower.set(-40)
    fsw.initiate.immediate_with_opc()
    first = enums.TraceNumber.TRACe1
    assert_stronger_carrier(fsw.trace.data.x.get(first), fsw.trace.data.get(first))

    fsw.calculate.marker.maximum.peak.set()
    delta = fsw.calculate.deltaMarker
    delta.maximum.peak.set(deltaMarker=repcap.DeltaMarker.Nr2)
    delta.maximum.next.set(deltaMarker=repcap.DeltaMarker.Nr2)
    assert delta.y.get(deltaMarker=repcap.DeltaMarker.Nr2) == pytest.approx(-15, abs=0.5)

    limit = fsw.calculate.limit
    limit.name.set("Flat")
    limit.control.data.set([96e6, 104e6])
    limit.upper.data.set([-35, -35])
    limit.upper.state.set(True)
    limit.trace.check.set(True)
    assert limit.fail.get() == 1
    limit.upper.shift.set(10)
    assert limit.fail.get() == 0

    fsw.hardCopy.device.language.set(enums.PictureFormat.PNG)
    fsw.massMemory.name.set(r"c:\temp\screen.png")
    fsw.hardCopy.immediate.perform()
    fsw.utilities.read_file_from_instrument_to_pc(r"c:\temp\screen.png", str(tmp_path / "screen.png"))
    assert (tmp_path / "screen.png").read_bytes().startswith(b"\x89PNG")
    fsw.close()
    assert simulator.refused == []


def test_ssmdevices_fsw_measures_in_a_channel_of_its_own(serve):
    instruments, simulator = pytest.importorskip("ssmdevices.instruments"), serve("fsv", transport="vxi11")
    with instruments.RohdeSchwarzFSW26SpectrumAnalyzer(simulator.resource) as fsw:
        fsw.write("INST:CRE SAN,'remote'")  # Its apply_channel_type() fails by itself, on any reply.
        fsw.channel_preset()
        fsw.frequency_center, fsw.frequency_span, fsw.resolution_bandwidth = 100e6, 8e6, 100e3
        fsw.autolevel()
        fsw.trigger_single()
        assert_stronger_carrier(fsw.fetch_horizontal(trace=1), fsw.fetch_trace(1))
        fsw.set_marker_position(1, 101e6)
        fsw.write("CALC:MARK1:FUNC:BPOW:STAT ON")
        marker = fsw.get_marker_power_table().loc[1]
        assert [marker["Marker"], marker["Band"]] == pytest.approx([-45, -45], abs=1)
    assert simulator.refused == []


def test_ssmdevices_fieldfox_measures(serve):
    instruments, simulator = pytest.importorskip("ssmdevices.instruments"), serve("fieldfox")
    with instruments.KeysightN9951B(simulator.resource) as fieldfox:
        fieldfox.frequency_start, fieldfox.frequency_stop = 96e6, 104e6
        fieldfox.resolution_bandwidth, fieldfox.reference_level = 100e3, -20
        trace = fieldfox.fetch_trace()
        assert_stronger_carrier(trace["Frequency"], trace["Power"])
        fieldfox.set_marker_position(1, 101e6)
        assert fieldfox.get_marker_power(1) == pytest.approx(-45, abs=0.5)
    assert simulator.refused == []


def test_pyemi_holds_a_trace_and_works_a_marker(serve):
    module, simulator = pytest.importorskip("pyemi.instruments"), serve("esr", transport="vxi11")
    # Its traces need the interface and the address apart. It adds INSTR, and knows no raw socket.
    esr = module.SpectrumAnalyzer(
        tcpip=simulator.resource[len("TCPIP::") : -len("::INSTR")], driver="esw.yaml"
    )
    esr.reset()
    esr.mode, esr.amplitude_units = "spectrum", "DBM"
    esr.start_frequency, esr.stop_frequency, esr.rbw = (96, "MHz"), (104, "MHz"), (100, "kHz")
    trace = esr.Trace(1)
    trace.detector, trace.mode = "POS", "MAXH"
    assert esr.opc() == 1
    simulator.clock.sleep(2)
    trace.mode = "VIEW"
    table = trace.dataframe()
    assert_stronger_carrier(table["Frequency (Hz)"], table["Amplitude (dBm)"])
    marker = esr.Marker(1)
    marker.goto_min()
    assert marker.amplitude < -60
    marker.goto_max()
    marker.center()
    assert float(esr.center_frequency) == pytest.approx(98e6, abs=50e3)
    esr.resource.close()
    assert simulator.refused == []


def test_tsapython_sweeps_marks_streams_and_captures(serve):
    pytest.importorskip("tty")
    module, simulator = pytest.importorskip("tsapython"), serve("tinysa", transport="serial")
    tsa = module.tinySA(serial_timeout=30)
    assert tsa.connect(simulator.resource[len("ASRL") : -len("::INSTR")])
    assert tsa.get_profile().max_points == 450
    tsa.rbw(100)
    tsa.attenuate(10)
    tsa.ext_gain(0)
    tsa.trigger_auto()
    tsa.run_sweep(96_000_000, 104_000_000, 201)
    assert (tsa.get_rbw(), tsa.get_attenuation(), tsa.status().strip()) == (100, 10, b"Resumed")
    assert_stronger_carrier(bytes(tsa.frequencies()).split(), bytes(tsa.data(2)).split())
    assert float(tsa.marker(1, "peak").split()[2]) == pytest.approx(98e6, abs=50e3)
    assert len(tsa.capture()) == 480 * 320 * 2

    rows = np.array(bytes(tsa.scan(96_000_000, 104_000_000, 201, 3)).split(), float).reshape(-1, 3)
    assert_stronger_carrier(rows[:, 0], rows[:, 1])
    zero_db = tsa.get_scanraw_offset()
    tsa.enable_abort()
    frames = [
        tsa.scan_raw(96_000_000, 104_000_000, 200),
        *tsa.scan_raw_stream(96_000_000, 104_000_000, 200, 3),
    ]
    assert len(frames) == 4
    for frame in frames:
        counts = np.frombuffer(frame[1:], [("mark", "S1"), ("level", "<u2")])["level"]
        assert_stronger_carrier(96e6 + 40e3 * np.arange(200), counts / 32 - zero_db)
    tsa.resume()
    tsa.disconnect()
    assert (simulator.refused, simulator.local) == ([], True)
