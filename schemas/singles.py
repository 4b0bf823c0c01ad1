"""Every kind of job that one worker does in one go, read from its document."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from schemas.cubes import read_cube
from schemas.estimates import Estimate
from schemas.reading import Order, Reader
from schemas.subbands import read_subbands
from steadybeam.modes.space_time.designs import design_plan
from steadybeam.modes.wideband.directions import survey_bands
from steadybeam.result import Result, SpaceTimeResult, SubbandResult, Survey


class Work(NamedTuple):
    """One solve. `label` names it in the metrics."""

    run: Callable[[], Result | Survey | SubbandResult | SpaceTimeResult]
    label: str
    timeout_seconds: float | None
    estimate: Estimate

    @classmethod
    def of(cls, order: Order) -> "Work":
        models = {signal.uncertainty.tag[1] if signal.uncertainty else "nominal" for signal in order.request.signals}
        label = "survey" if order.kind == "survey" else models.pop() if len(models) == 1 else "mixed"
        return cls(order.run, label, order.timeout_seconds, order.estimate)


def read_single(document: Any, kind: str) -> Work:
    if kind == "space_time_design":
        cube = read_cube(document)
        return Work(partial(design_plan, cube.plan), "space_time", cube.timeout_seconds, cube.estimate)
    if kind == "survey" and isinstance(document, dict) and document.get("subbands"):
        bands = read_subbands(document, surveying=True)
        return Work(partial(survey_bands, bands.plan), "survey", bands.timeout_seconds, bands.estimate)
    return Work.of(Reader().read(document, kind))
