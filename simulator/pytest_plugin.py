"""The mock analyzer as a pytest fixture. Nothing heavy is imported until a test asks for it."""

from collections import Counter
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .simulator import Simulator

_SIMULATOR: "pytest.StashKey[Simulator]" = pytest.StashKey()
_LISTED_REFUSALS = 40


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "mock_analyzer(model, scene, transport, options, clock): set up the mock_analyzer fixture"
    )


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Show a failed test what the mock refused, which a client sees only as a timeout, if at all."""
    report = (yield).get_result()
    simulator = item.stash.get(_SIMULATOR, None)
    if report.failed and simulator and (refused := Counter(simulator.refused)):
        lines = [text if times == 1 else f"{text}, {times} times" for text, times in refused.items()]
        if len(lines) > _LISTED_REFUSALS:
            lines[_LISTED_REFUSALS:] = [f"and {len(lines) - _LISTED_REFUSALS} more"]
        lines.append("If your instrument has a command, add it: mock_analyzer.on(command, reply)")
        report.sections.append((f"Commands that the mock {simulator.model} refused", "\n".join(lines)))
    if report.when == "teardown" and simulator:
        del item.stash[_SIMULATOR]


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
        request.node.stash[_SIMULATOR] = simulator
        yield simulator
