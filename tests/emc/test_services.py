import pytest

from ismscope.emc.services import CISPR23_BANDS, ISM_BANDS, likely_sources, safety_service, services


def test_a_3_tesla_mri_lies_in_the_aeronautical_band():
    assert "aeronautical" in safety_service(127.7e6)
    assert safety_service(63.85e6) is None
    assert [likely_sources(hertz)[0] for hertz in (63.85e6, 127.7e6)] == ["MRI at 1.5 T", "MRI at 3 T"]


def test_a_harmonic_is_put_down_to_its_fundamental_and_a_stray_line_to_nothing():
    assert likely_sources(12.27e9, fundamental_hz=2450e6)[0] == "microwave oven (harmonic)"
    assert likely_sources(191.55e6, fundamental_hz=63.85e6) == ("MRI at 1.5 T (harmonic)",)
    assert likely_sources(127.7e6) == ("MRI at 3 T",)
    assert likely_sources(144e6, fundamental_hz=48e6) == likely_sources(18e9) == ()
    assert "induction heating" in likely_sources(400e3)


@pytest.mark.parametrize(
    ("megahertz", "region", "expected"),
    [
        (145, None, {"amateur radio"}),
        (143.99, 1, {"amateur radio"}),
        (143.9, 1, {"aeronautical mobile"}),
        (250, 3, {"fixed links", "mobile"}),
        (100, None, {"FM broadcasting"}),
        (110, None, {"ILS and VOR"}),
        (127.7, None, {"air traffic control", "aeronautical mobile"}),
        (332, None, {"ILS glide path"}),
        (52, 2, {"amateur radio"}),
        (60, 1, {"television"}),
        (7.25, 1, {"shortwave broadcasting"}),
        (7.25, None, {"shortwave broadcasting (regions 1 and 3)", "amateur radio (region 2)"}),
        (0.001, None, set()),
    ],
)
def test_the_services_are_those_allocated_in_the_region(megahertz, region, expected):
    assert set(services(megahertz * 1e6, region)) == expected


def test_the_worksheet_has_18_bands_without_a_gap():
    assert len(CISPR23_BANDS) == 18
    assert [band[0] for band in CISPR23_BANDS[1:]] == [band[1] for band in CISPR23_BANDS[:-1]]


def test_the_ism_bands_have_the_half_widths_of_the_radio_regulations():
    kilohertz = [15, 7, 163, 20, 870, 13e3, 50e3, 75e3, 125e3, 250e3, 500e3, 1e6]
    assert [(band.centre_hz - band.start_hz) / 1e3 for band in ISM_BANDS] == kilohertz
    assert [(band.stop_hz - band.centre_hz) / 1e3 for band in ISM_BANDS] == kilohertz
