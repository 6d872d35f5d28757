import pytest

from ismscope.procedures import make_plan
from tests.procedures.test_large_plans import SURVEY


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("field_strength", "1.5 Tesla", 1.5),
        ("region", "Region 2", 2),
        ("polarizations", "Vert.", ["vertical"]),
    ],
)
def test_words_written_out_or_cut_short_are_read(key, typed, meant):
    assert getattr(make_plan(SURVEY | {key: typed}), key) == meant
