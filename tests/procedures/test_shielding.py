import json
import socket

import pytest

from ismscope.emc import Aborted, Device, InputError, InstrumentError, Role
from ismscope.procedures import dry_run, open_result, resume_run, run_plan
from tests.procedures.field_work import attended, plan_for


def plan(**changes):
    small = {"field_strength": None, "frequencies": ["63.87 MHz"], "polarizations": ["vertical"]}
    return plan_for("shielding", **small | {"positions": ["door"]} | changes)


def room(door="110 dB", path_loss="20 dB", *signals):
    return {"shield": {"path_loss": path_loss, "positions": {"door": door}}, "signal": list(signals)}


def run(tmp_path, scene, model="fsv", **changes):
    with attended(model, scene) as attendant:
        result = run_plan(plan(**changes), attendant.session, tmp_path / "run")
    return result, result.extras["shielding"][0], attendant


def test_the_template_finds_the_door_of_the_scene(cli):
    cli("init", "shielding")
    outcome = cli("run", "shielding.toml", "--yes", "--json")
    result = outcome.json
    assert (outcome.status, result["verdict"]) == (1, "fail")
    assert result["worst_margin_db"] == pytest.approx(96 - 100, abs=0.5)
    assert (result["worst"]["position"], result["worst"]["polarization"]) == ("door", "vertical")
    truth = {"door": (99, 96), "window": (103, 105), "penetration panel": (108, 108)}
    assert len(result["shielding"]) == 4 * 2 * 3
    for point in result["shielding"]:
        assert point["verdict"] == ("fail" if point["position"] == "door" else "pass")
        if point["position"] in truth:
            expected = truth[point["position"]][point["polarization"] == "vertical"]
            assert (point["attenuation_db"], point["at_least"]) == (pytest.approx(expected, abs=1), False)


@pytest.mark.parametrize(
    "model", ["esr", "fpc", "n9020", "fieldfox", "dsa815", "rsa3000", "ssa3000", "tinysa"]
)
def test_every_model_reads_the_attenuation(tmp_path, model):
    result, point, _ = run(tmp_path, room("80 dB", "30 dB"), model, required="70 dB")
    assert result.verdict == "pass"
    assert point["attenuation_db"] == pytest.approx(80, abs=1)


@pytest.mark.parametrize(
    ("keys", "megahertz"),
    [
        ({"field_strength": "1.5 T"}, [51.093, 63.866, 76.639]),
        ({"field_strength": "2890 mT"}, [98.439, 123.049, 147.659]),
        ({"larmor": "123.2 MHz"}, [98.56, 123.2, 147.84]),
    ],
)
def test_frequencies_follow_the_magnet(keys, megahertz):
    assert plan(frequencies=None, **keys).frequencies_hz() == pytest.approx(
        [1e6 * f for f in megahertz], abs=1
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"larmor": "64 MHz"}, "exactly one"),
        ({"frequencies": None}, "exactly one"),
        ({"frequencies": None, "field_strength": 1.5}, "no unit"),
        ({"positions": ["Reference"]}, "always measured"),
        ({"positions": ["door", "Door"]}, "name of its own"),
        ({"positions": []}, "positions"),
        ({"required": None}, "required is missing"),
        ({"rbw": "10 kHz"}, "span of 200 kHz–3 MHz"),
    ],
)
def test_a_bad_plan_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        dry_run(plan(**changes))


def test_a_reading_in_the_noise_is_a_lower_bound_that_can_pass(tmp_path):
    result, point, _ = run(tmp_path, room("160 dB"))
    assert (result.verdict, point["at_least"]) == ("pass", True)
    assert 100 < point["attenuation_db"] < 160
    assert "at least" in result.tables[1].rows[0][5]


def test_too_little_dynamic_range_is_said_first_and_cannot_pass(tmp_path):
    result, point, attendant = run(tmp_path, room("160 dB", "60 dB"))
    assert (result.verdict, result.reasons, point["at_least"]) == ("inconclusive", ["noise-floor"], True)
    asked = "\n".join(attendant.prompts)
    assert 0 < asked.index("dynamic range is only") < asked.index("door")


def test_too_little_dynamic_range_still_shows_a_leak(tmp_path):
    result, point, _ = run(tmp_path, room("60 dB", "60 dB"))
    assert (result.verdict, point["attenuation_db"]) == ("fail", pytest.approx(60, abs=1))


def test_an_ambient_is_not_taken_for_leakage(tmp_path):
    ambient = {"source": "ambient", "frequency": "63.872 MHz", "level": "-80 dBm"}
    result, point, _ = run(tmp_path, room("130 dB", "20 dB", ambient))
    assert (result.verdict, result.reasons) == ("inconclusive", ["ambient"])
    assert (point["off_dbm"], point["at_least"]) == (pytest.approx(-80, abs=0.5), True)


@pytest.mark.parametrize("path_loss", ["300 dB", "26 dB"], ids=["dies", "fades"])
def test_a_source_that_fails_midway_is_no_good_shield(tmp_path, path_loss):
    with attended("fsv", room("97 dB")) as attendant:

        def weaken(prompt):
            if "door" in prompt:
                attendant.simulator.scene = room("97 dB", path_loss)

        attendant.on_prompt = weaken
        result = run_plan(plan(), attendant.session, tmp_path / "run")
    assert (result.verdict, result.reasons) == ("inconclusive", ["uncalibrated"])
    assert result.extras["shielding"][0]["attenuation_db"] is None
    assert result.assessment.worst_margin_db is None


def test_a_small_drift_counts_against_a_pass(tmp_path):
    with attended("fsv", room("99 dB")) as attendant:

        def weaken(prompt):
            if "door" in prompt:
                attendant.simulator.scene = room("99 dB", "22 dB")

        attendant.on_prompt = weaken
        result = run_plan(plan(), attendant.session, tmp_path / "run")
    assert result.verdict == "inconclusive"
    assert result.extras["shielding"][0]["attenuation_db"] == pytest.approx(99, abs=0.5)


def test_a_source_that_is_never_heard_sends_nobody_round_the_room(tmp_path):
    result, _, attendant = run(tmp_path, room("110 dB", "300 dB"))
    assert (result.status, result.verdict, result.reasons) == ("complete", "inconclusive", ["uncalibrated"])
    assert not any("door" in prompt for prompt in attendant.prompts)


def test_the_operator_gets_a_second_try_at_the_source(tmp_path):
    with attended("fsv", room("110 dB", "300 dB")) as attendant:

        def mend(prompt):
            if "not heard" in prompt:
                attendant.simulator.scene = room("110 dB")

        attendant.on_prompt = mend
        assert run_plan(plan(), attendant.session, tmp_path / "run").verdict == "pass"


def test_an_overloaded_reference_decides_nothing(tmp_path):
    result, point, _ = run(tmp_path, room("120 dB", "0 dB"), "tinysa")
    assert (result.verdict, result.reasons, point["attenuation_db"]) == ("inconclusive", ["overload"], None)


def test_an_open_door_is_read_true_behind_the_attenuator(tmp_path):
    result, point, _ = run(tmp_path, room("3 dB"), "dsa815")
    assert (result.verdict, point["attenuation_db"]) == ("fail", pytest.approx(3, abs=0.5))


def with_generator(attendant):
    return plan(source={"resource": attendant.simulator.generator_resource, "level": "20 dBm"})


def test_a_generator_needs_no_prompt_and_is_off_whenever_antennas_are_moved(tmp_path):
    with attended("fsv", room()) as attendant:
        radiating = []
        attendant.on_prompt = lambda _: radiating.append(attendant.simulator.generator_on)
        result = run_plan(with_generator(attendant), attendant.session, tmp_path / "run")
        assert not attendant.simulator.generator_on
    assert (result.verdict, radiating) == ("pass", [False] * 3)


@pytest.mark.parametrize("error", [Aborted, KeyboardInterrupt, InstrumentError, ZeroDivisionError])
def test_the_generator_is_off_after_any_ending(tmp_path, error):
    with attended("fsv", room()) as attendant:

        def fail(_):
            assert attendant.simulator.generator_on
            raise error("now")

        attendant.on_sweep = fail
        with pytest.raises(error):
            run_plan(with_generator(attendant), attendant.session, tmp_path / "run")
        assert not attendant.simulator.generator_on
    result = open_result(tmp_path / "run")
    assert (result.verdict, result.reasons) == ("inconclusive", ["incomplete"])
    json.dumps(result.to_json(), allow_nan=False)


def test_a_dry_run_finds_a_generator_that_cannot_be_reached():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InstrumentError, match="Cannot reach"):
            dry_run(plan(source={"resource": f"127.0.0.1:{closed.getsockname()[1]}"}))


def test_a_dry_run_never_works_the_generator(monkeypatch, mock_analyzer):
    for method in ("transmit", "silence"):
        monkeypatch.delattr(f"ismscope.drivers.accessories.generator.ScpiGenerator.{method}")
    rehearsal = dry_run(plan(source={"resource": mock_analyzer.generator_resource}))
    assert [step.split(" at ")[0] for step in rehearsal.steps] == [
        "Reference and dynamic range",
        "Leakage",
        "Reference again",
    ]
    assert "reference must read" in rehearsal.notices[0]


def test_no_point_passes_until_the_run_is_resumed_to_its_last_reference(tmp_path):
    with attended("fsv", room()) as attendant:

        def stop_after_door(item):
            if item.conditions["position"] == "door" and item.device is Device.OFF:
                raise Aborted("now")

        attendant.on_sweep = stop_after_door
        with pytest.raises(Aborted):
            run_plan(with_generator(attendant), attendant.session, tmp_path / "run")
        (point,) = open_result(tmp_path / "run").extras["shielding"]
        assert (point["verdict"], point["reason"]) == ("inconclusive", "incomplete")

        recalled, radiating = len(attendant.sweeps), []
        attendant.on_sweep = lambda _: radiating.append(attendant.simulator.generator_on)
        result = resume_run(tmp_path / "run", attendant.session)
    assert result.verdict == "pass"
    assert not any(radiating[:recalled]) and any(radiating[recalled:])
    assert sum(item.role is Role.SCAN for item in result.record.observations()) == 6
