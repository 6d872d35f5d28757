import numpy as np
import pytest

from ismscope.emc import InputError
from ismscope.emc.limits import load_limit
from ismscope.emc.models import load_worksheet
from ismscope.emc.models.worksheet import blank_worksheet

SHEET = r"""title = "Site \"A\" \\ 工厂\n[rows]"
distance = "300 m"
protection_ratio = 30
[[band]]
start = "87.5 MHz"
stop = "108 MHz"
wanted = 54
exponent = 1.5
allowance = 6
[[band]]
start = "108 MHz"
stop = "118 MHz"
wanted = 32
building_loss = 0
"""


@pytest.fixture
def sheet(tmp_path):
    def load(text):
        (tmp_path / "sheet.toml").write_text(text, encoding="utf-8")
        return load_worksheet(tmp_path / "sheet.toml")

    return load


def test_the_columns_of_a_row(sheet):
    row = sheet(SHEET).rows[0]
    assert (row.start_hz, row.stop_hz) == (68e6, 100e6)
    columns = row.tolerable_dbuv_m, row.at_30m_dbuv_m, row.in_situ_dbuv_m, row.test_site_dbuv_m
    assert columns == pytest.approx((24, 54, 60, 70))


@pytest.mark.parametrize(("in_situ", "levels"), [(False, [np.nan, 70, 22]), (True, [np.nan, 60, 22])])
def test_the_limit_file_holds_the_strictest_entry_of_each_band(sheet, tmp_path, in_situ, levels):
    (tmp_path / "limit.toml").write_text(sheet(SHEET).limit_file(in_situ=in_situ), encoding="utf-8")
    limit = load_limit(tmp_path / "limit.toml")
    assert limit.main.at([60e6, 90e6, 101e6]) == pytest.approx(levels, nan_ok=True)
    assert (limit.title, limit.distance_m, limit.in_situ) == ('Site "A" \\ 工厂\n[rows]', 30, in_situ)


def test_a_proposed_level_replaces_the_derived_one(sheet):
    assert sheet(SHEET + "proposed = 25").rows[1].proposed_dbuv_m == 25


def test_the_blank_has_18_bands_and_no_figures_of_its_own(sheet):
    with pytest.raises(InputError, match="no band has figures"):
        sheet(blank_worksheet())
    filled = sheet(
        blank_worksheet().replace("# wanted", "wanted").replace("# prot", "prot").replace("?", "40")
    )
    assert ([row.proposed_dbuv_m for row in filled.rows], filled.blank) == ([10] * 18, [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("protection_ratio = 30", "", "needs protection_ratio"), ('"118 MHz"', '"2 GHz"', "960 MHz")],
)
def test_a_faulty_band_is_named(sheet, old, new, message):
    with pytest.raises(InputError, match=message):
        sheet(SHEET.replace(old, new))
