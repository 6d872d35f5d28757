"""Signal lists, network traces, RF Explorer, Aim-TTi and LTspice."""

import pytest

from ismscope.emc import InputError
from ismscope.files import read_table, read_trace, read_traces
from tests.files.helpers import FORMATS, fixture, saved


def test_a_signal_list_has_a_trace_for_each_detector(tmp_path):
    traces = read_traces(FORMATS / "keysight-signal-list-csv.csv").traces
    found = [(one.detector, one.plain_average, one.peak()[1]) for one in traces]
    assert found == [("peak", False, 28.0), ("qp", False, 24.4), ("avg", False, 22.6)]
    facts = {(one.peak()[0], len(one), one.rbw_hz, one.filter, one.unit, one.corrections) for one in traces}
    assert facts == {(40.5e6, 4, 9e3, "6db", None, ())}
    corrected = fixture("keysight-signal-list-csv.csv").replace(",0,9000", ",11.5,9000")
    assert read_traces(saved(tmp_path, corrected)).traces[0].corrections == ("amplitude corrections",)


def test_a_siglent_network_file_gives_its_transmission_and_never_its_phase():
    table = read_table(FORMATS / "siglent-network-csv.csv")
    assert (table.frequency_hz.tolist(), table.values.tolist()) == (
        [1e5, 50.05e6, 1e8],
        [-10.2, -10.5, -11.1],
    )
    assert (table.unit, table.transmission) == ("dB", True)
    with pytest.raises(InputError, match="no values in a column 'Trace B'"):
        read_table(FORMATS / "siglent-network-csv.csv", column="Trace B")


@pytest.mark.parametrize(("old", "new"), [("Log Mag", "Phase"), ("Log Mag", "Lin Mag"), ("S21", "S11")])
def test_a_network_file_without_s21_in_decibels_is_refused(tmp_path, old, new):
    with pytest.raises(InputError, match=f"Trace A is .*{new}.*needs S21 as Log Mag"):
        read_table(saved(tmp_path, fixture("siglent-network-csv.csv").replace(old, new)))


@pytest.mark.parametrize("top", ["MHz,Phase", "MHz,S21 (deg)", "MHz,VSWR", "Format,Phase\nMHz,Data"])
def test_a_plain_table_of_phase_is_no_correction(tmp_path, top):
    with pytest.raises(InputError, match="not decibels"):
        read_table(saved(tmp_path, f"{top}\n30,12\n100,40\n"))


EARLY_RF_EXPLORER = "".join(fixture("rfexplorer-csv.csv").splitlines(True)[:5]) + "".join(
    f"{index}\t-101,5\t-99\t{level}\t-100\t\n" for index, level in enumerate((-60, -55, -58))
)


@pytest.mark.parametrize("content", [fixture("rfexplorer-csv.csv"), EARLY_RF_EXPLORER])
def test_an_rf_explorer_log_has_a_sweep_in_each_row(tmp_path, content):
    path = saved(tmp_path, content)
    assert [len(one) for one in read_traces(path).traces] == [4, 4, 4]
    (held,) = read_traces(path, column="max").traces
    assert (held.frequency_hz[-1], held.peak(), held.unit) == (430.6e6, (430.4e6, -55), None)


@pytest.mark.parametrize(("cut", "message"), [(8, "3 levels for 4"), (47, "ends after 2 sweeps")])
def test_a_cut_rf_explorer_log_is_refused(tmp_path, cut, message):
    with pytest.raises(InputError, match=message):
        read_traces(saved(tmp_path, fixture("rfexplorer-csv.csv")[:-cut]))


def test_an_rf_explorer_correction_is_in_megahertz():
    table = read_table(FORMATS / "rfexplorer-rfa.rfa")
    assert (table.frequency_hz.tolist(), table.values.tolist()) == ([100e6, 200e6, 300e6], [0.5, 1, 1.5])


def test_the_start_and_stop_of_a_header_show_the_frequency_unit(tmp_path):
    content = fixture("tti-psa-csv.csv")
    for text in (content, content.partition("\n")[2]):
        trace = read_trace(saved(tmp_path, text), unit="dBm")
        assert (len(trace), trace.peak(), trace.rbw_hz) == (4, (60.1e6, -71.4), 15e3)
    with pytest.raises(InputError, match="do not run from the header's start to its stop"):
        read_traces(saved(tmp_path, content.rpartition("0060.3000,")[0]))


@pytest.mark.parametrize(("form", "dbuv"), [("polar", 75), ("cartesian", 80)])
def test_a_simulations_fft_never_gets_a_detector_or_a_bandwidth(form, dbuv):
    trace = read_trace(FORMATS / f"ltspice-fft-txt.{form}.txt", detector="qp", rbw_hz=9e3)
    assert (len(trace), trace.peak(), trace.unit) == (4, (200e3, pytest.approx(dbuv)), "dBuV")
    assert (trace.detector, trace.rbw_hz) == (None, None)


def test_a_stepped_simulation_has_a_trace_for_each_step_and_probe(tmp_path):
    step = "Step Information: C={}  (Run: 1/2)\n1e5\t(-60dB,1°)\t(-80dB,2°)\n2e5\t(-{}dB,1°)\t(-90dB,2°)\n"
    traces = read_traces(
        saved(tmp_path, "Freq.\tV(a)\tI(R1)\n" + step.format("1n", 40) + step.format("2n", 50))
    ).traces
    assert [(one.unit, one.peak()[1]) for one in traces] == [
        ("dBuV", 80),
        ("dBuA", 40),
        ("dBuV", 70),
        ("dBuA", 40),
    ]
    with pytest.raises(InputError, match="waveform over time"):
        read_traces(saved(tmp_path, "time\tV(a)\n0\t1\n1e-6\t2\n"))
