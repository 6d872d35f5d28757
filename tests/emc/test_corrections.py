from datetime import date
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from ismscope.emc import InputError, Unit
from ismscope.emc.corrections import Chain, Correction, Kind

TRANSDUCERS = (Kind.ANTENNA_FACTOR, Kind.ANTENNA_GAIN, Kind.LOOP_FACTOR, Kind.LISN, Kind.CURRENT_PROBE)


def chain(**values):
    return Chain(tuple(Correction.constant(Kind[kind.upper()], value) for kind, value in values.items()))


@pytest.mark.parametrize(
    ("parts", "source", "target", "expected"),
    [
        ({}, "dBm", "dBuV", 106.99),
        ({"cable": 2}, "dBuV", "dBm", -104.99),
        ({"antenna_factor": 12, "cable": 2, "preamplifier": 30, "attenuator": 6}, "dBuV", "dBuV/m", -10),
        ({"antenna_gain": 6}, "dBm", "dBuV/m", 77.216 + 40 - 6),
        ({"loop_factor": -35}, "dBuV", "dBuA/m", -35),
        ({"loop_factor": -35}, "dBuV", "dBuV/m", 16.52),
        ({"antenna_factor": 20}, "dBuV", "dBuA/m", -31.52),
        ({"lisn": 0.3, "limiter": 10}, "dBm", "dBuV", 117.29),
        ({"current_probe": 14}, "dBuV", "dBuA", -14),
        ({"antenna_factor": 12, "cable": 2}, "dBuV/m", "dBuV/m", 0),
        ({"antenna_factor": 12}, "dBuA/m", "dBuV/m", 51.52),
        ({"current_probe": 14}, "dBuA", "dBuA", 0),
    ],
)
def test_each_part_has_its_sign(parts, source, target, expected):
    assert chain(**parts).offset(100e6, Unit(source), Unit(target)) == pytest.approx(expected, abs=0.001)


def test_terms_offset_and_require_agree_for_every_pair_of_units():
    cable = Correction.table(Kind.CABLE, [1e6, 1e9], [0.5, 3])
    chains = [Chain((cable,)), *(Chain((Correction.constant(kind, 7), cable)) for kind in TRANSDUCERS)]
    for path, source, target in product(chains, Unit, Unit):
        offset = float(path.offset(50e6, source, target))
        assert sum(t.value_db for t in path.terms(50e6, source, target)) == pytest.approx(offset, nan_ok=True)
        if np.isnan(offset):
            with pytest.raises(InputError):
                path.require(source, target)
        else:
            path.require(source, target)


@pytest.mark.parametrize(
    ("parts", "source", "target", "message"),
    [
        ({"cable": 1}, "dBm", "dBuV/m", r"--gain or --antenna.*\[antenna\]"),
        ({"antenna_gain": 0}, "dBm", "dBuV", "antenna gain gives dBµV/m.*Leave it out"),
        ({"lisn": 0}, "dBuV", "dBuA", "current probe"),
        ({}, "dBuV/m", "dBuV", "Choose a limit"),
    ],
)
def test_a_missing_or_superfluous_transducer_is_named(parts, source, target, message):
    with pytest.raises(InputError, match=message):
        chain(**parts).require(Unit(source), Unit(target))


def test_two_transducers_are_refused():
    with pytest.raises(InputError, match="antenna factor and antenna gain"):
        chain(antenna_factor=10, antenna_gain=0)


@pytest.mark.parametrize("interpolation", ["log", "linear"])
def test_a_table_is_never_extrapolated(interpolation):
    antenna = Correction.table(Kind.ANTENNA_FACTOR, [30e6, 300e6], [10, 20], interpolation=interpolation)
    frequency = [0, 29.9999e6, 30e6, np.nextafter(300e6, 1e9), 300.001e6, 2450e6]
    offset = Chain((antenna,)).offset(frequency, Unit.DBUV, Unit.DBUV_M)
    assert offset == pytest.approx([np.nan, np.nan, 10, 20, np.nan, np.nan], nan_ok=True)
    assert "no value at 2.45 GHz" in Chain((antenna,)).terms(2450e6, Unit.DBUV, Unit.DBUV_M)[0].label


def test_interpolation_is_as_stated():
    rows = Kind.CABLE, [100e6, 1e6], [5, 1]
    assert Correction.table(*rows).at(10e6) == pytest.approx(3)
    assert Correction.table(*rows, interpolation="linear").at(50.5e6) == pytest.approx(3)


def test_a_table_may_start_at_zero():
    cable = Correction.table(Kind.CABLE, [0, 1e6, 100e6], [0, 1, 5])
    assert cable.at([0, 0.5e6, 1e6, 10e6]) == pytest.approx([0, 0.5, 1, 3])
    assert cable.at(0.25e6) == pytest.approx(0.25)


def test_s21_is_negated_for_a_loss_but_not_for_a_gain():
    assert Correction.table(Kind.LIMITER, [1, 2], [-10, -10], transmission=True).added(1) == 10
    assert Correction.table(Kind.PREAMPLIFIER, [1, 2], [30, 30], transmission=True).added(1) == -30


def test_ripple_round_zero_is_not_a_negative_loss():
    assert Correction.table(Kind.CABLE, [1, 2, 3], [-0.03, -0.02, 0.04]).at(3) == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("kind", "frequencies", "values", "transmission", "message"),
    [
        (Kind.CABLE, [1, 2], [-1, -3], False, "ambiguous"),
        (Kind.CABLE, [1, 2, 3, 4], [0, -0.02, -0.05, -3], False, "ambiguous"),
        (Kind.LISN, [1, 2], [-10, -10], False, "ambiguous"),
        (Kind.PREAMPLIFIER, [1, 2], [-30, -30], False, "gain as a positive"),
        (Kind.ATTENUATOR, [1, 2], [10, 10], True, "10 dB of gain"),
        (Kind.ANTENNA_FACTOR, [1, 2], [-20, -20], True, "S21"),
        (Kind.CABLE, [1, 2], [1, np.nan], False, "not a number"),
        (Kind.CABLE, [], [], False, "needs rows"),
    ],
)
def test_a_doubtful_table_is_refused(kind, frequencies, values, transmission, message):
    with pytest.raises(InputError, match=message):
        Correction.table(kind, frequencies, values, transmission=transmission)


def test_a_negative_constant_loss_is_refused():
    with pytest.raises(InputError, match="positive"):
        Correction.constant(Kind.ATTENUATOR, -10)


def test_the_far_field_is_assumed_only_between_the_two_fields():
    assert chain(antenna_gain=0).assumes_far_field(Unit.DBM, Unit.DBUA_M)
    assert Chain().assumes_far_field(Unit.DBUA_M, Unit.DBUV_M)
    assert not chain(loop_factor=0).assumes_far_field(Unit.DBM, Unit.DBUA_M)
    assert not chain(loop_factor=0).assumes_far_field(Unit.DBUV_M, Unit.DBUV_M)


def test_a_calibration_holds_through_its_due_day():
    path = Chain(
        (Correction.constant(Kind.CABLE, 1, name="blue", serial="7", calibration_due=date(2026, 3, 1)),)
    )
    assert path.warnings(date(2026, 3, 1)) == []
    assert path.warnings(date(2026, 3, 2)) == [
        "The calibration of the cable (blue), serial 7, was due on 2026-03-01."
    ]


@given(st.dictionaries(st.integers(0, 10**10), st.floats(0, 60), min_size=1, max_size=20))
def test_a_table_passes_through_its_rows_and_survives_being_stored(rows):
    path = Chain((Correction.table(Kind.CABLE, list(rows), list(rows.values())),))
    assert path.offset(list(rows), Unit.DBM, Unit.DBM) == pytest.approx(list(rows.values()), abs=1e-9)
    adapter = TypeAdapter(Chain)
    assert adapter.validate_json(adapter.dump_json(path)) == path
