"""Designs, evaluations and surveys of one covariance."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from schemas import estimates
from schemas.arrays import Vector
from schemas.kinds.base import Kind
from schemas.requests import DesignRequest
from steadybeam._types import Complex
from steadybeam.data.covariance import SampleCovariance
from steadybeam.data.sampling import sample_covariance
from steadybeam.modes.evaluation import EVALUATION, check_weights, evaluate_weights
from steadybeam.modes.intake import Inputs, Sampler, read_request
from steadybeam.modes.narrowband import DESIGN, design_beam
from steadybeam.modes.survey import SURVEY, survey_covariance
from steadybeam.request import Request
from steadybeam.result import Result


class EvaluationRequest(DesignRequest):
    weights: Vector


class SurveyRequest(DesignRequest):
    """Give `covariance` or `snapshots`. Only `array`, `signals`, `weights` and `disabled_elements` matter besides."""

    weights: Vector | None = None


class BeamPlan(NamedTuple):
    """`weights` are those that the request gives, on all the channels."""

    request: Request
    inputs: Inputs
    weights: Complex | None


def sample_within_limits(request: Request, elements: int | None) -> SampleCovariance:
    field = "snapshots" if request.covariance is None else "covariance"
    shape: Any = getattr(getattr(request, field), "shape", ())
    size = elements if elements and field == "snapshots" and elements in shape else shape[-1] if shape else 1
    estimates.check_size(request, field, size)
    return sample_covariance(request, elements)


def plan_beam(
    weights: ArrayLike | None = None, sample: Sampler = sample_within_limits, needs_signals: bool = True, **fields: Any
) -> BeamPlan:
    inputs = read_request(request := Request(**fields), sample, needs_signals)
    return BeamPlan(request, inputs, None if weights is None else check_weights(inputs.spec.channels, weights))


def _run_beam(plan: BeamPlan) -> Result:
    return design_beam(*plan.inputs) if plan.weights is None else evaluate_weights(*plan.inputs, plan.weights)


def _name_model(plan: BeamPlan) -> str:
    models = {signal.uncertainty.tag[1] if signal.uncertainty else "nominal" for signal in plan.request.signals}
    return models.pop() if len(models) == 1 else "mixed"


DESIGNS = Kind(
    DESIGN,
    "Design weights",
    DesignRequest,
    plan_beam,
    lambda plan: estimates.estimate_beam(plan.request, plan.inputs),
    _run_beam,
    label=_name_model,
    is_large=False,
)
EVALUATIONS = replace(
    DESIGNS,
    job=EVALUATION,
    summary="Report on given weights; the job is read as a design",
    request=EvaluationRequest,
    command="evaluate",
)
SURVEYS = Kind(
    SURVEY,
    "See what is in a capture",
    SurveyRequest,
    partial(plan_beam, needs_signals=False),
    lambda plan: estimates.estimate_survey(plan.request, plan.inputs),
    lambda plan: survey_covariance(*plan.inputs, plan.weights),
    command="survey",
    is_large=False,
)
KINDS = DESIGNS, EVALUATIONS, SURVEYS
