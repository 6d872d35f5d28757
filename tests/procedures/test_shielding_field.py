"""A source that stayed off, a second threshold, and a frequency that steps aside."""

import numpy as np
import pytest

from ismscope.emc import Aborted, Device, InputError, Role, Trace
from ismscope.procedures import Session, resume_run, run_plan
from ismscope.procedures.shielding.points import noise_top_dbm, shows_source
from tests.procedures.field_work import attended
from tests.procedures.test_shielding import plan, room, run, with_generator

pytestmark = pytest.mark.slow

AMBIENT = {"source": "ambient", "frequency": "63.872 MHz", "level": "-80 dBm"}


def test_a_point_where_nothing_showed_the_source_is_confirmed_and_named(tmp_path):
    result, point, attendant = run(tmp_path, room("250 dB"))
    assert sum("Nothing shows that the source is on" in prompt for prompt in attendant.prompts) == 1
    assert (result.verdict, point["source"]) == ("pass", "confirmed")
    assert any('At "door" nothing showed that the source was on' in one for one in result.assessment.warnings)
    assert "source not seen at 1 of 1 points" in result.assessment.scope
    assert result.tables[1].rows[0][-1] == "pass (source not seen)"


def test_a_source_that_nobody_saw_or_confirmed_passes_nothing(tmp_path):
    with attended("fsv", room("250 dB")) as attendant:
        result = run_plan(plan(), Session(connection=attendant.connection), tmp_path / "run")
    assert (result.verdict, result.reasons) == ("inconclusive", ["unconfirmed"])
    assert result.extras["shielding"][0]["source"] == "unconfirmed"
    assert any('At "door" nothing showed that the source was on' in one for one in result.assessment.warnings)


def test_a_source_that_is_switched_on_when_asked_about_shows_the_leak(tmp_path):
    with attended("fsv", room("250 dB")) as attendant:

        def switch_on(prompt):
            if "Nothing shows" in prompt:
                attendant.simulator.scene = room("85 dB")

        attendant.on_prompt = switch_on
        result = run_plan(plan(), attendant.session, tmp_path / "run")
    (point,) = result.extras["shielding"]
    assert (result.verdict, point["source"]) == ("fail", "seen")
    assert point["attenuation_db"] == pytest.approx(85, abs=0.5)


def test_an_ambient_does_not_vouch_for_the_source(tmp_path):
    result, point, _ = run(tmp_path, room("250 dB", "20 dB", AMBIENT), required="60 dB")
    assert (result.verdict, point["source"]) == ("pass", "confirmed")


def test_a_leak_or_a_generator_needs_no_confirming(tmp_path):
    _, point, attendant = run(tmp_path, room("103 dB"))
    assert point["source"] == "seen"
    with attended("fsv", room("250 dB")) as second:
        result = run_plan(with_generator(second), second.session, tmp_path / "second")
    assert result.extras["shielding"][0]["source"] == "read back"
    assert not any("Nothing shows" in prompt for prompt in attendant.prompts + second.prompts)


def test_a_resumed_run_does_not_go_back_to_a_confirmed_point(tmp_path):
    with attended("fsv", room("250 dB")) as attendant:

        def stop_after_door(item):
            if item.conditions["position"] == "door" and item.device is Device.OFF:
                raise Aborted("now")

        attendant.on_sweep = stop_after_door
        with pytest.raises(Aborted):
            run_plan(plan(), attendant.session, tmp_path / "run")
        attendant.on_sweep, attendant.prompts = lambda _: None, []
        result = resume_run(tmp_path / "run", attendant.session)
    assert (result.verdict, result.extras["shielding"][0]["source"]) == ("pass", "confirmed")
    assert not any("door" in prompt for prompt in attendant.prompts)


def test_a_source_that_dies_in_mid_run_passes_nothing(tmp_path):
    result, _, _ = run(
        tmp_path, {"shield": room("85 dB")["shield"] | {"dies": "5 s"}}, positions=["wall", "door"]
    )
    assert result.extras["references"][0]["after_dbm"] is None
    assert (result.verdict != "pass", "uncalibrated" in result.reasons) == (True, True)


@pytest.mark.parametrize(
    ("door", "acceptable", "words"), [("95 dB", True, "may choose to accept"), ("85 dB", False, "90 dB too")]
)
def test_the_lower_threshold_is_reported_and_the_verdict_stays(tmp_path, door, acceptable, words):
    result, point, _ = run(tmp_path, room(door), acceptable="90 dB")
    assert (result.verdict, point["acceptable"], result.extras["acceptable_db"]) == ("fail", acceptable, 90)
    assert words in result.assessment.failures[0]
    assert result.assessment.worst_margin_db == pytest.approx(float(door[:2]) - 100, abs=0.5)


def test_the_lower_threshold_must_be_lower():
    with pytest.raises(InputError, match="less than required"):
        plan(acceptable="100 dB")


@pytest.mark.parametrize(
    ("ambient", "least_khz"),
    [(AMBIENT, 100), (AMBIENT | {"kind": "noise", "width": "500 kHz", "level": "-50 dBm"}, 300)],
    ids=["carrier", "wide"],
)
def test_a_frequency_steps_aside_from_an_ambient(tmp_path, ambient, least_khz):
    result, point, _ = run(tmp_path, room("103 dB", "20 dB", ambient), leeway="0.5 MHz")
    assert (result.verdict, point["planned_hz"]) == ("pass", 63.87e6)
    assert abs(point["frequency_hz"] - 63.87e6) == least_khz * 1e3
    assert point["attenuation_db"] == pytest.approx(103, abs=1)
    assert any("stands for 63.87 MHz" in one for one in result.assessment.warnings)


def test_noise_alone_moves_no_frequency(tmp_path):
    result, point, _ = run(tmp_path, room("160 dB", "60 dB"), leeway="0.5 MHz")
    assert (point["frequency_hz"], result.reasons) == (63.87e6, ["noise-floor"])
    assert sum(item.role is Role.SCAN for item in result.record.observations()) == 7


def test_a_larmor_frequency_may_move_by_half_a_megahertz_and_a_listed_one_not():
    assert plan().alternatives_hz(63.87e6) == []
    moved = plan(frequencies=None, larmor="64 MHz").alternatives_hz(64e6)
    assert (min(moved), max(moved)) == (63.5e6, 64.5e6)
    assert max(plan(frequencies=["64 MHz", "64.5 MHz"], leeway="0.5 MHz").alternatives_hz(64e6)) == 64.2e6


def sweep(top_dbm, at=50):
    levels = np.full(101, -100.0)
    levels[at] = top_dbm
    return Trace(np.linspace(64e6, 64.02e6, 101), levels, "dBm")


def test_the_thresholds_by_which_a_source_is_heard():
    assert (noise_top_dbm(sweep(-95)), noise_top_dbm(sweep(-50))) == (-95, -90)
    assert [shows_source(sweep(top), None) for top in (-70.5, -69.5)] == [False, True]
    assert [shows_source(sweep(-50, at), None) for at in (9, 11)] == [False, True]


@pytest.mark.parametrize(("path_loss", "verdict"), [("22.7 dB", "pass"), ("23.3 dB", "inconclusive")])
def test_the_references_must_agree_within_3_db(tmp_path, path_loss, verdict):
    with attended("fsv", room("106 dB")) as attendant:

        def weaken(prompt):
            if "door" in prompt:
                attendant.simulator.scene = room("106 dB", path_loss)

        attendant.on_prompt = weaken
        assert run_plan(plan(), attendant.session, tmp_path / "run").verdict == verdict
