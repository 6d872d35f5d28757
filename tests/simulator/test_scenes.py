import numpy as np
import pytest

from ismscope.emc.documents import validate
from ismscope.emc.errors import InputError
from ismscope.simulator import SCENES, Scene, load_scene
from ismscope.simulator.detectors import Detection
from ismscope.simulator.tuning import Filters, fixed, swept
from tests.simulator.physics import TYPICAL, carrier, read, world_of

# Report ITU-R SM.2180, section 5.4: MHz and dBm with the device off, then on.
FIELD_RESULTS = {
    "mri-a": (127.717, -70.40, 127.782, -48.38),
    "mri-b": (63.85, -78.49, 63.848, -34.36),
    "mri-c": (63.74, -70.15, 63.83, -61.91),
    "mri-d": (62.50, -80.51, 63.85, -51.69),
    "mri-e": (63.76, -73.68, 63.86, -53.82),
    "heater-a": (39.6, -74.03, 20.7, -43.58),
    "heater-b": (75.6, -56.37, 25.23, 9.84),
}


def field(dbm, hertz, gain_dbi):
    return dbm + 20 * np.log10(hertz / 1e6) + 77.216 - gain_dbi


def levels(scene, **conditions):
    return [round(20 * np.log10(one.amplitude), 2) for one in world_of(scene, **conditions).emitters()]


@pytest.mark.parametrize("name", SCENES)
def test_built_in_scenes_say_that_they_are_simulations(name):
    assert "simulation" in load_scene(name).title


@pytest.mark.parametrize("name", FIELD_RESULTS)
def test_the_field_results(name):
    world, found = world_of(name), []
    for world.device_on in (False, True):
        strongest = max(world.emitters(), key=lambda one: one.amplitude)
        found += [strongest.frequency_hz / 1e6, 20 * np.log10(strongest.amplitude)]
    assert found == pytest.approx(FIELD_RESULTS[name])


@pytest.mark.parametrize(
    ("conditions", "passes"), [({}, True), ({"load": "275 ml"}, True), ({"load": "empty"}, False)]
)
def test_the_oven_meets_the_edition_4_peak_limits_only_when_loaded(conditions, passes):
    sweep = swept(1e9, 18e9, 17_001, 400, Filters(1e6, 3e6))
    hertz = sweep.frequency_hz
    limit = np.select(
        [abs(hertz - 2450e6) <= 50e6, abs(hertz - 2350e6) < 50e6, abs(hertz - 12.2e9) <= 0.5e9],
        [np.inf, 110, 73],
        92,
    )
    dbm = read("oven", sweep, front=TYPICAL, **conditions)
    assert (field(dbm, hertz, 10) < limit - 1).all() == passes
    assert dbm[abs(hertz - 2350e6) < 40e6].max() == pytest.approx(-35, abs=3.1)
    assert dbm[hertz > 17e9].max() > -79


@pytest.mark.parametrize("hertz", [2350e6, 2560e6, *(2455e6 * n for n in range(2, 8))])
def test_the_loaded_oven_meets_the_weighted_limit(hertz):
    sweep = swept(hertz - 5e6, hertz + 5e6, 501, 3.5, Filters(1e6, 10))
    assert field(read("oven", sweep, front=TYPICAL, count=5).max(), hertz, 10) < 60


def test_the_magnetron_drifts():
    tuning = swept(2459.5e6, 2459.5e6, 30, 30, Filters(300e3))
    assert np.ptp(read("oven", tuning, front=TYPICAL)) > 50


def test_the_lab_has_two_emissions_over_class_b():
    margins = {}
    for signal in load_scene("lab").signal:
        dbm = read("lab", fixed(signal.frequency, 2, Filters(120e3)), Detection.QUASI_PEAK)[0]
        margins[signal.frequency] = (40 if signal.frequency <= 230e6 else 47) - field(
            dbm, signal.frequency, 0
        )
    assert [hertz for hertz, margin in margins.items() if margin < 3] == [144e6, 320e6]
    assert max(margins[144e6], margins[320e6]) < -3


def test_conditions_choose_and_change_signals():
    scene = [
        carrier(1e8, -10, when={"line": "L"}),
        carrier(1e8, -20, when={"line": "N", "height": ["1 m", "2 m"]}),
        carrier(
            1e8, -30, offsets={"Door": "-3 dB", "horizontal": -4}, lobe={"azimuth": 90, "depth": "12 dB"}
        ),
        carrier(1e8, -40, when={"load": "empty"}),
    ]
    assert levels(scene) == [-10, -30]
    assert levels(scene, line="n", height="200 cm", load="empty") == [-20, -30, -40]
    assert levels(scene, line="N", height="4 m", position="door", polarization="horizontal") == [-37]
    assert [levels(scene, azimuth=degrees)[1] for degrees in ("90", "0", "270.0°")] == [-30, -36, -42]


def test_the_generator_is_heard_through_the_shield(bench, connect):
    simulator, analyzer = bench(scene="mri-room")
    switch, generator = connect(simulator.switch_resource), connect(simulator.generator_resource)
    assert generator.query("SOUR:FREQ 63.87 MHz;POW 10 dBm;:OUTP ON;:FREQ?;POW?;:OUTP?") == "63870000;10;1"
    assert simulator.generator_on
    analyzer.write("FREQ:CENT 63.87 MHz;SPAN 0;:BAND 10;:DET RMS;:SWE:TIME 1000")

    def level(conditions):
        assert switch.query(f"SIM:COND:CLE;{conditions};:SYST:ERR?") == '0,"No error"'
        return np.median(analyzer.query_ascii_values("TRAC? TRACE1"))

    reference = level(':SIM:COND "position","reference"')
    assert reference == pytest.approx(-10, abs=0.1)
    assert reference - level(':SIM:COND "position","door"') == pytest.approx(96, abs=0.3)
    assert reference - level(":SIM:COND 'position','door';COND 'polarization','horizontal'") == pytest.approx(
        99, abs=0.3
    )
    assert reference - level(':SIM:COND "position","a ""b"";c"') == pytest.approx(115, abs=1.5)
    assert simulator.conditions == {"position": 'a "b";c'}
    assert switch.query('SIM:COND "colour","red";:SYST:ERR?').startswith("-224")


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (carrier(1e8, -40, kind="pulses", width="1 MHz"), "Add rate"),
        (carrier(1e8, -40, rate="1 Hz"), "has no rate"),
        (carrier(1e8, -40, kind="keyed", on="2 s", period="1 s"), "longer than period"),
        (carrier(1e8, -40, kind="pulses", width="1 MHz", rate="0 Hz"), "above zero"),
        ({"frequency": "1 MHz", "level": -40}, "no unit"),
        (carrier(1e8, -40, widht="1 MHz"), "Did you mean 'width'"),
        (carrier(1e8, -40, when={"colour": "red"}), "polarization"),
    ],
)
def test_a_bad_signal_is_named(signal, message):
    with pytest.raises(InputError, match=f"here: signal 1.*{message}"):
        validate(Scene, {"signal": [signal]}, "here")


def test_scenes_load_by_name_or_path(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('[[signal]]\nfrequency = "2,45 GHz"\nlevel = "67 dBµV"', encoding="utf-16")
    assert load_scene(str(path)).signal[0].level == pytest.approx(-40, abs=0.02)
    with pytest.raises(InputError, match="Did you mean 'oven'"):
        load_scene("ovn")
    with pytest.raises(InputError, match="Cannot read"):
        load_scene(tmp_path / "absent.toml")
