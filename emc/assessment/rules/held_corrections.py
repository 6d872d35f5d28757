"""A correction that a trace may hold already could have been dropped, or counted twice."""

from collections.abc import Sequence

from ..findings import Finding, Reason
from ..result import Assessment
from ..setup import Observation, Setup


def doubt_corrections(
    assessment: Assessment, observations: Sequence[Observation], setup: Setup
) -> Assessment:
    for index, band in enumerate(setup.bands):
        traces = (item.trace for item in observations if item.band in (None, index))
        if parts := dict.fromkeys(part.label for trace in traces for part in band.chain.in_doubt(trace)):
            cause = f"The trace has been corrected, and may or may not include the {' and the '.join(parts)}."
            remedy = "Give the corrections again, with --already-applied (in a script, already_applied)."
            whole = ((band.start_hz, band.stop_hz),)
            assessment = assessment.with_findings(Finding(Reason.NO_CORRECTION, whole, cause, remedy))
    return assessment
