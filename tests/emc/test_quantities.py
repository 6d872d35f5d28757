import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import InputError, Unit
from ismscope.emc import quantities as q

PARSERS = (
    q.parse_frequency,
    q.parse_distance,
    q.parse_duration,
    q.parse_power,
    q.parse_db,
    q.parse_gain,
    q.parse_dbm,
)


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (q.parse_frequency, "80.872MHz", 80_872_000),
        (q.parse_frequency, "2,45 GHz", 2.45e9),
        (q.parse_frequency, "0,150 MHz", 150e3),
        (q.parse_frequency, " 100\u00a0khz ", 100e3),
        (q.parse_frequency, "６３.８５Ｍ", 63.85e6),
        (q.parse_frequency, "1e9 Hz", 1e9),
        (q.parse_distance, "10 ft", 3.048),
        (q.parse_distance, "50cm", 0.5),
        (q.parse_duration, "10 µs", 1e-5),
        (q.parse_duration, "2min", 120),
        (q.parse_distance, "3 metres", 3),
        (q.parse_distance, "1 Meter", 1),
        (q.parse_distance, "10 feet", 3.048),
        (q.parse_distance, "40 in.", 1.016),
        (q.parse_duration, "5 seconds", 5),
        (q.parse_duration, "5 sec.", 5),
        (q.parse_duration, "2 Hours", 7200),
        (q.parse_duration, "1h30min", 5400),
        (q.parse_duration, "1e3 ms", 1),
        (q.parse_duration, "1e3ms", 1),
        (q.parse_frequency, "2 450 megahertz", 2.45e9),
        (q.parse_power, "900 watts", 900),
        (q.parse_db, "3 decibels", 3),
        (q.parse_unit, "dBµV per metre", Unit.DBUV_M),
        (q.parse_unit, "dBµA m⁻¹", Unit.DBUA_M),
        (q.parse_unit, "dBuV/meter", Unit.DBUV_M),
        (q.parse_power, "1.25 kW", 1250),
        (q.parse_db, "−3 dB", -3),
        (q.parse_gain, "0 dBd", 2.15),
        (q.parse_dbm, "–34 dBm", -34),
        (q.parse_dbm, "107 dBμV", pytest.approx(0.0103, abs=1e-4)),
        (q.parse_unit, "dB(µV/m)", Unit.DBUV_M),
    ],
)
def test_quantities_as_people_type_them(parse, text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (q.parse_frequency, "100", "no unit"),
        (q.parse_frequency, "2,450 MHz", "ambiguous"),
        (q.parse_frequency, "-1 MHz", "out of range"),
        (q.parse_frequency, "1e999 Hz", "not a frequency"),
        (q.parse_frequency, "3 dBm", "not a unit"),
        (q.parse_distance, "0 m", "out of range"),
        (q.parse_distance, "1e308 km", "out of range"),
        (q.parse_duration, "5 m", "not a unit"),
        (q.parse_duration, "1 h 30", "not a unit"),
        (q.parse_db, "nan", "not a ratio"),
        (q.parse_dbm, "-34", "no unit"),
        (q.parse_dbm, "40 dBuV/m", "connector"),
    ],
)
def test_what_cannot_be_read_is_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@given(st.integers(0, 10**12))
def test_a_frequency_round_trips(hertz):
    assert q.parse_frequency(q.format_frequency(hertz, digits=13)) == hertz


@given(st.floats(1e-6, 1e6))
def test_a_duration_round_trips_to_three_figures(seconds):
    assert q.parse_duration(q.format_duration(seconds)) == pytest.approx(seconds, rel=0.0051)


@given(st.floats(-200, 200), st.sampled_from(Unit))
def test_a_level_round_trips(value, unit):
    assert q.parse_level(q.format_level(value, unit, 6)) == (pytest.approx(value, abs=1e-6), unit)


@given(st.text("0123456789.,-+eE MmkGHzdBsW/µ٣", max_size=8))
def test_any_text_gives_a_number_or_a_clear_error(text):
    for parse in PARSERS:
        try:
            assert abs(parse(text)) < float("inf")
        except InputError as error:
            assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("start", "stop", "text"),
    [(30e6, 230e6, "30–230 MHz"), (150e3, 30e6, "150 kHz–30 MHz"), (1e9, 1e9, "1 GHz")],
)
def test_a_range_names_a_shared_unit_once(start, stop, text):
    assert q.format_range(start, stop) == text
