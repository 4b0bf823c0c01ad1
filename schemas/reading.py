"""From a JSON document to a checked scene. The API does this to validate, and the worker again to solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import ValidationError

from schemas import estimates
from schemas.base import Wire
from schemas.errors import translate
from schemas.requests import BatchRequest, DesignRequest, EvaluationRequest, Options, SurveyRequest
from steadybeam._types import Complex
from steadybeam.data.sampling import condition
from steadybeam.errors import InputError, within
from steadybeam.modes.evaluation import checked_weights, evaluate_scene
from steadybeam.modes.narrowband import design_scene
from steadybeam.modes.survey import survey_scene
from steadybeam.request import Request
from steadybeam.result import Result, Survey
from steadybeam.specification.specify import prepare
from steadybeam.specification.types import Conditioned, Scene
from steadybeam.wire.forms import OPTIONS

_Model = TypeVar("_Model", bound=Wire)
_DATA = ("covariance", "snapshots", "excerpt")
_REQUESTS: dict[str, type[Wire]] = {"design": DesignRequest, "evaluation": EvaluationRequest, "survey": SurveyRequest}


class Order(NamedTuple):
    """A design, an evaluation or a survey that is ready to run."""

    kind: str
    request: Request
    scene: Scene
    weights: Complex | None
    timeout_seconds: float | None
    estimate: estimates.Estimate

    def run(self) -> Result | Survey:
        if self.kind == "survey":
            return survey_scene(self.scene, self.weights)
        return design_scene(self.scene) if self.weights is None else evaluate_scene(self.scene, self.weights)


def validated(model: type[_Model], document: Any) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        raise translate(failure) from None


def arguments_of(fields: dict[str, Any]) -> dict[str, Any]:
    """The library takes the options beside the other fields."""
    options: Options | None = fields.pop("options", None)
    return fields | options.arguments() if options else fields


@contextmanager
def in_options() -> Iterator[None]:
    """An error about one of the options names it by its place in the document."""
    try:
        yield
    except InputError as error:
        raise error.inside("options") if error.field in OPTIONS else error from None


class Reader:
    """Reads designs that share `defaults`. The defaults are parsed once, and a shared covariance is factored once."""

    def __init__(self, defaults: Any = None) -> None:
        try:
            self._defaults = validated(DesignRequest, defaults).arguments() if defaults else {}
        except InputError as error:
            raise error.inside("defaults") from None
        self._last: tuple[Request, int | None, Conditioned] | None = None

    def read(self, document: Any, kind: str = "design") -> Order:
        given = validated(_REQUESTS[kind], document).arguments()
        arguments = arguments_of(
            {name: value for name, value in self._defaults.items() if name not in document} | given
        )
        weights, timeout = arguments.pop("weights", None), arguments.pop("timeout_seconds", None)
        request = Request(**arguments)
        with in_options():
            scene = prepare(request, self._condition, needs_signals=kind != "survey")
        weights = None if weights is None else checked_weights(scene, weights)
        return Order(kind, request, scene, weights, timeout, estimates.of_design(request, scene, kind))

    def _condition(self, request: Request, elements: int | None) -> Conditioned:
        field, data = (
            ("snapshots", request.snapshots) if request.covariance is None else ("covariance", request.covariance)
        )
        columns = data.shape[-1] if isinstance(data, np.ndarray) and data.ndim else 1
        size = elements if elements and field == "snapshots" and elements in getattr(data, "shape", ()) else columns
        estimates.check_size(request, field, size)
        if self._last:
            last, last_elements, conditioned = self._last
            same_data = all(getattr(last, name) is getattr(request, name) for name in _DATA)
            settings = (elements, *_settings(request))
            if same_data and settings == (last_elements, *_settings(last)):
                return conditioned
        self._last = request, elements, condition(request, elements)
        return self._last[2]


def _settings(request: Request) -> tuple[object, ...]:
    """What conditioning reads besides the data."""
    return request.disabled_elements, request.diagonal_loading, request.snapshot_count, request.remove_dc


def read_batch(batch: BatchRequest) -> Iterator[Order]:
    reader = Reader(batch.defaults)
    for index, item in enumerate(batch.designs):
        with within(f"designs[{index}]"):
            order = reader.read(item)
        yield order
