"""Several choices in one text."""

import pytest

from ismscope.emc import InputError
from ismscope.emc.documents import Section, validate
from ismscope.procedures.plans.conditions import Polarization


class Plan(Section):
    polarizations: list[Polarization]


@pytest.mark.parametrize("written", ["H/V", "Both", ["both"], "h + v", "horizontal and vertical", "H, V"])
def test_both_polarizations(written):
    assert validate(Plan, {"polarizations": written}, "plan").polarizations == ["horizontal", "vertical"]


@pytest.mark.parametrize("written", ["H/X", "H or V"])
def test_no_part_is_dropped(written):
    with pytest.raises(InputError):
        validate(Plan, {"polarizations": written}, "plan")
