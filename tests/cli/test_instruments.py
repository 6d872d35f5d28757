import pytest

from tests.instrument.wire import refusing, replying, serving

SCENE = """
[[signal]]
source = "ambient"
frequency = "63.85 MHz"
level = "{} dBm"
"""
BAND = ("--start", "60MHz", "--stop", "68 MHz")


@pytest.fixture
def scene(tmp_path):
    def write(dbm=-40, model="fsv"):
        (tmp_path / "scene.toml").write_text(SCENE.format(dbm), encoding="utf-8")
        return f"sim:{model}:scene.toml"

    return write


def test_sweep_gives_a_trace_summary(cli, scene):
    summary = cli("sweep", scene(), *BAND, "--json").json
    assert (summary["first_hz"], summary["last_hz"], summary["points"]) == (60e6, 68e6, 161)
    assert (summary["unit"], summary["rbw_hz"], summary["detector"]) == ("dBm", 100e3, "peak")
    assert (summary["max_hz"], summary["max_level"]) == (63.85e6, pytest.approx(-40, abs=0.5))


def test_sweep_saves_what_inspect_reads(cli, scene):
    swept = cli("sweep", scene(), *BAND, "--unit", "dBµV", "--hold", "2s", "--out", "a.csv", "--json").json
    (saved,) = cli("inspect", "a.csv", "--json").json["traces"]
    assert (saved["unit"], saved["points"]) == ("dBuV", swept["points"])
    assert saved["max_level"] == pytest.approx(67, abs=0.5)
    assert swept["instrument_s"] >= 2


@pytest.mark.parametrize("dbm", [-95, -40, 9.84])
def test_the_attenuation_follows_the_signal(cli, scene, dbm):
    reading = cli("measure", scene(dbm), "--at", "63.85MHz", "--detector", "avg", "--json").json
    assert (reading["value"], reading["unit"]) == (pytest.approx(dbm, abs=0.5), "dBm")


def pulses(tmp_path, at, rate, dbm):
    keys = f'kind = "pulses"\nfrequency = "{at}"\nwidth = "4 MHz"\nrate = "{rate} Hz"\nlevel = "{dbm} dBm"\n'
    (tmp_path / "pulses.toml").write_text(f"[[signal]]\n{keys}", encoding="utf-8")
    return "pulses.toml"


@pytest.mark.parametrize("model", ["fsv", "esr", "dsa815", "ssa3000"])
@pytest.mark.parametrize(("at", "below_db"), [("10 MHz", 22.5), ("120 MHz", 28.5)])
def test_strong_rare_pulses_are_weighted_as_cispr_16_says(cli, tmp_path, model, at, below_db):
    def read(rate, detector):
        resource = f"sim:{model}:{pulses(tmp_path, at, rate, -20)}"
        return cli("measure", resource, "--at", at, "--detector", detector, "--json").json["value"]

    assert read(1, "peak") == pytest.approx(-20, abs=0.7)
    assert read(100, "qp") - read(1, "qp") == pytest.approx(below_db, abs=2)


@pytest.mark.parametrize("model", ["fsv", "ssa3000"])
@pytest.mark.parametrize("phase", ["0 s", "0.5 s", "1 s"])
def test_the_default_dwell_serves_the_keyed_carrier_of_cispr_16(cli, tmp_path, model, phase):
    keys = f'kind = "keyed"\non = "100 ms"\nperiod = "1.6 s"\nphase = "{phase}"\n'
    (tmp_path / "keyed.toml").write_text(SCENE.format(-20) + keys, encoding="utf-8")
    for detector, dbm in (("peak", -20), ("avg", -29)):
        reading = cli(
            "measure", f"sim:{model}:keyed.toml", "--at", "63.85MHz", "--detector", detector, "--json"
        )
        assert reading.json["value"] == pytest.approx(dbm, abs=0.5)


@pytest.mark.parametrize("model", ["fsv", "dsa815"])
def test_a_sweep_is_repeated_when_pulses_escaped_the_first_look(cli, tmp_path, model):
    resource = f"sim:{model}:{pulses(tmp_path, '64 MHz', 2, -10)}"
    summary = cli("sweep", resource, *BAND, "--filter", "6db", "--hold", "10s", "--json").json
    assert summary["max_level"] == pytest.approx(-10, abs=0.7)


@pytest.mark.parametrize(
    ("model", "dbm", "flags", "warning"),
    [
        ("dsa815", 5, ("--attenuation", "0"), "more --attenuation"),
        ("tinysa", 15, ("--rbw", "100kHz"), "external attenuator"),
        ("fsv", -150, (), "own noise"),
        ("dsa815", -40, (), None),
    ],
)
def test_a_doubtful_reading_says_so(cli, scene, model, dbm, flags, warning):
    outcome = cli("measure", scene(dbm, model), "--at", "63.85MHz", *flags)
    assert warning in outcome.err if warning else not outcome.err


def test_an_overload_is_announced(cli, scene):
    outcome = cli("sweep", scene(15), *BAND, "--attenuation", "0", "--json")
    assert outcome.json["overloaded"]
    assert "overloaded" in outcome.err


@pytest.mark.parametrize(
    ("at", "rbw_hz"), [("100kHz", 200), ("13.56MHz", 9e3), ("1GHz", 120e3), ("2,45 GHz", 1e6)]
)
def test_measure_takes_the_cispr_bandwidth(cli, at, rbw_hz):
    reading = cli("measure", "sim:esr", "--at", at, "--hold", "6s", "--json").json
    assert (reading["rbw_hz"], reading["filter"], reading["instrument_s"]) == (rbw_hz, "6db", 6)


def test_measure_refuses_without_a_cispr_filter_until_given_another(cli, scene):
    refused = cli("measure", scene(model="fpc"), "--at", "63.85MHz")
    assert refused.status == 2
    assert "--rbw" in refused.err
    taken = cli("measure", scene(model="fpc"), "--at", "63.85MHz", "--rbw", "100kHz", "--detector", "avg")
    assert "dBm at 63.85 MHz" in taken.out
    assert "plain average" in taken.out


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("sweep", "sim:fsv", "--start", "60", "--stop", "68MHz"), "--start"),
        (("sweep", "sim:fsv", "--start", "68MHz", "--stop", "60MHz"), "--stop"),
        (("sweep", "sim:fsv", *BAND, "--unit", "dBuV/m"), "--unit"),
        (("sweep", "sim:fsv", *BAND, "--rbw", "0Hz"), "filter of 0 Hz"),
        (("sweep", "sim:fsv", *BAND, "--out", "gone/a.csv"), "--out"),
        (("sweep", "sim:fsv", *BAND, "--transcript", "gone/a.jsonl"), "transcript"),
        (("sweep", "sim:fsv", "--start", "1MHz", "--stop", "68MHz", "--detector", "qp"), "more than one"),
        (("sweep", "sim:tinysa", *BAND, "--detector", "qp"), "It has peak"),
        (("measure", "sim:fpc", "--at", "60MHz", "--detector", "qp"), "It has peak"),
        (("measure", "sim:fsv", "--at", "2.45GHz", "--detector", "qp"), "120 kHz"),
        (("measure", "sim:fsv", "--at", "60MHz", "--dwell", "0s"), "dwell"),
        (("identify", "sim:fsv", "--driver", "nobody"), "generic"),
        (("identify", "sim:fsv", "--visa-library", "@nobody"), "@py"),
        (("identify", "my analyzer"), "TCPIP::host::INSTR"),
    ],
)
def test_bad_input_is_named(cli, arguments, named):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert named in outcome.err


@pytest.mark.parametrize(
    "form",
    ["TCPIP::127.0.0.1::{}::SOCKET", "TCPIP::127.0.0.1,{}::INSTR", "TCPIP::127.0.0.1::hislip0,{}::INSTR"],
)
def test_a_refused_address_is_one_line(cli, form):
    with refusing() as port:
        outcome = cli("identify", form.format(port))
    assert (outcome.status, outcome.err.count("\n")) == (4, 1)
    assert "refused" in outcome.err


@pytest.mark.parametrize(
    ("replies", "named"),
    [
        ({}, "no reply"),
        ({"*IDN?": "HTTP/1.1 400 Bad Request"}, "no identity"),
        ({"*IDN?": "A,B,1,2"}, "No driver"),
    ],
)
def test_a_silent_or_wrong_address_is_one_line(cli, replies, named):
    with serving(replying(replies)) as resource:
        outcome = cli("identify", resource)
    assert (outcome.status, outcome.err.count("\n")) == (4, 1)
    assert named in outcome.err


def test_identify(cli):
    found = cli("identify", "sim:dsa815", "--json").json
    assert (found["model"], found["driver"], found["simulated"]) == ("DSA815", "dsa815", True)
    assert found["capabilities"]["max_points"] == 601
    assert "avg (plain)" in cli("identify", "sim:dsa815").out


def test_a_recorded_selftest_replays(cli):
    first = cli("selftest", "sim:n9020", "--transcript", "first.jsonl", "--json")
    assert (first.status, first.json["works"]) == (0, True)
    assert cli("selftest", "replay:first.jsonl", "--json").json == first.json


def test_a_selftest_that_fails_says_where_and_exits_4(cli, tmp_path):
    noise = 'source = "ambient"\nkind = "noise"\nfrequency = "250 MHz"\nwidth = "50 MHz"\nlevel = "-10 dBm"\n'
    (tmp_path / "loud.toml").write_text(f"[[signal]]\n{noise}", encoding="utf-8")
    outcome = cli("selftest", "sim:fsv:loud.toml")
    assert outcome.status == 4
    assert [line.split()[1] for line in outcome.out.splitlines() if "FAILED" in line] == ["noise"]


@pytest.mark.parametrize("found", [[], ["ASRL3::INSTR", "TCPIP::127.0.0.1::INSTR"]])
def test_discover_lists_without_opening(cli, monkeypatch, found):
    monkeypatch.setattr("pyvisa.ResourceManager.list_resources", lambda self, query: tuple(found))
    monkeypatch.delattr("pyvisa.ResourceManager.open_resource")
    assert cli("discover", "--json").json == {"resources": found}
    assert (found[0] if found else "Nothing was found") in cli("discover").out
