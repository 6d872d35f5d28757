"""The mock analyzer as a pytest fixture. Nothing heavy is imported until a test asks for it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .simulator import Simulator


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "mock_analyzer(model, scene, transport, options, clock): set up the mock_analyzer fixture"
    )


@pytest.fixture
def mock_analyzer(request: pytest.FixtureRequest) -> "Iterator[Simulator]":
    """A simulated spectrum analyzer on loopback, on virtual time. Open `mock_analyzer.resource`.

    The marker of the same name takes the arguments of `ismscope.simulator.Simulator`. An indirect
    parameter is a model's name, or a dictionary of those arguments.
    """
    from ..emc.clock import VirtualClock
    from .simulator import Simulator

    arguments: dict[str, Any] = {"clock": VirtualClock()}
    for marker in reversed(list(request.node.iter_markers("mock_analyzer"))):
        arguments |= dict(zip(("model", "scene"), marker.args, strict=False)) | dict(marker.kwargs)
    parameter = getattr(request, "param", {})
    arguments |= {"model": parameter} if isinstance(parameter, str) else parameter
    with Simulator(**arguments) as simulator:
        yield simulator
