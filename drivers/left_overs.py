"""The states that an instrument's last user may have left, and the commands that undo them."""

from dataclasses import dataclass

from ..instrument.scpi import Step


@dataclass(frozen=True)
class LeftOver:
    """Undone on connecting. An instrument that knows none of its steps costs a warning, not the run."""

    name: str
    """What a user would call it, such as "the input impedance"."""
    steps: tuple[Step, ...]
    """Each spelling that the family has. One that the instrument knows must read back."""
    optional: bool
    """Only some units have it, so one that does not know the steps costs no warning."""
    shifts_results: bool
    """It can shift a level or a frequency, so a result must say if it was not read back."""
    every_sweep: bool
    """It is set and read back with each sweep's range, since it has no meaning in zero span."""


def left_over(
    name: str, *steps: Step, optional: bool = False, shifts_results: bool = True, every_sweep: bool = False
) -> LeftOver:
    return LeftOver(name, steps, optional, shifts_results, every_sweep)


def generator(*steps: Step, fitted: bool = False) -> LeftOver:
    """Most units have none, and its leak can only add to a level. Silence counts only if it is `fitted`."""
    return left_over("the tracking generator", *steps, optional=not fitted, shifts_results=fitted)


def trigger(*steps: Step) -> LeftOver:
    """One that is left waiting stops the sweep, which is noticed."""
    return left_over("the trigger", *steps, shifts_results=False)


def frequency_axis(*steps: Step, optional: bool = False) -> LeftOver:
    """On a logarithmic axis the points themselves may be unequally spaced."""
    return left_over("the frequency axis", *steps, optional=optional, every_sweep=True)
