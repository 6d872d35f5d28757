import pytest

from ismscope.emc import InputError
from ismscope.procedures import open_result, rejudge
from tests.procedures.plans import measure, signal


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A line 3 dB over at 66 MHz, an ambient at 62 MHz, and an exclusion of the plan's own."""
    signals = [signal(66, 3), signal(62, 15, source="ambient")]
    keys = {"exclude": [{"start": "60 MHz", "stop": "60.5 MHz", "reason": "pager"}], "hold": "1 s"}
    keys["correction"] = [{"kind": "cable", "value": "1 dB"}]
    return measure(tmp_path_factory.mktemp("rejudge"), signals, **keys).run


def test_a_narrower_band_is_judged_alone(run, tmp_path):
    result = rejudge(run, {"band": [{"start": "63 MHz", "stop": "65 MHz"}]}, str(tmp_path / "narrow"))
    assert (result.verdict, result.assessment.judged) == ("pass", ((63e6, 65e6),))
    assert open_result(tmp_path / "narrow").verdict == "pass"


def test_a_wider_band_was_not_measured(run, tmp_path):
    result = rejudge(run, {"band": [{"start": "67 MHz", "stop": "80 MHz"}]}, tmp_path)
    assert (result.verdict, result.reasons) == ("inconclusive", ["coverage"])


@pytest.mark.parametrize(
    ("changes", "margin_db"),
    [
        ({"band": [{"antenna": {"gain": "-2 dBi"}}]}, -6),
        ({"band": [{"distance": "10 m"}]}, -14),
        ({"correction": []}, -3),
        ({"Distance": "10 m"}, -14),
        ({"hold": "1000 ms"}, -4),
    ],
    ids=str,
)
def test_a_change_takes_effect(run, tmp_path, changes, margin_db):
    assert rejudge(run, changes, tmp_path).assessment.worst_margin_db == pytest.approx(margin_db, abs=0.5)


def test_the_source_size_the_victims_and_the_title_change(run, tmp_path):
    victim = {"name": "radio", "start": "65 MHz", "stop": "67 MHz", "distance": "30 m"}
    victim |= {"wanted": "50 dBuV/m", "protection_ratio": "20 dB"}
    result = rejudge(run, {"source_size": "5 m", "victim": [victim], "title": "Again"}, tmp_path)
    assert any("near field" in warning for warning in result.assessment.warnings)
    assert [impact.victim for row in result.emissions for impact in row.impacts] == ["radio"]
    assert result.to_json()["title"] == "Again"


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"cycle": "2 s"}, "cycle"),
        ({"resource": "sim:esr"}, "resource"),
        ({"band": [{"rbw": "1 MHz"}]}, "rbw"),
        ({"band": [{}, {}]}, "1 band"),
        ({"gaurd": "3 dB"}, "guard"),
    ],
    ids=str,
)
def test_what_cannot_change_is_refused_before_anything_is_written(run, tmp_path, changes, named):
    with pytest.raises(InputError, match=named):
        rejudge(run, changes, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_excluding_the_ambients_keeps_the_fail_and_the_earlier_exclusions(run, tmp_path):
    result = rejudge(run, {"exclude": "ambient"}, tmp_path / "first")
    assert (result.verdict, result.reasons) == ("fail", [])
    assert [item.reason for item in result.record.header.setup.excluded] == ["pager", "known ambient"]
    again = rejudge(result.run, {"limit": "cispr11-g2a-radiated"}, tmp_path / "second")
    assert again.record.header.setup.excluded == result.record.header.setup.excluded
