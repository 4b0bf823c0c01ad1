"""What the routes return. These models document it: stored results are sent as they are, without re-parsing."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from steadybeam.result import (
    Detection,
    JointReliability,
    Notice,
    RejectionReport,
    Reliability,
    SignalReport,
    SolverReport,
    Survey,
)

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class _Response(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class ComplexVector(_Response):
    re: list[float]
    im: list[float]


class ComplexNumber(_Response):
    re: float
    im: float


class HardwareCodes(_Response):
    """conj(w_m) = scale × 10^(−attenuation_code × gain_step_db / 20) × exp(j 2π phase_code / 2^phase_bits)."""

    phase_codes: list[int | None]
    """Null for a dead or disabled element, which must be switched off."""
    attenuation_codes: list[int | None]
    scale: ComplexNumber
    loss_db: float
    """The output power over that of continuous weights."""


class Result(_Response):
    weights: ComplexVector
    """The output is y = wᴴx, so hardware multiplies by conj(w)."""
    output_power: float
    white_noise_gain_db: float
    signals: list[SignalReport]
    solver: SolverReport | None
    warnings: list[Notice]
    diagonal_loading: float
    joint_reliability: JointReliability | None
    hardware: HardwareCodes | None
    objective: Literal["power", "sinr"] | None = None
    """The one that was used. Null for an evaluation."""
    nulls: list[RejectionReport] = []
    sidelobes: list[RejectionReport] = []


class JobError(_Response):
    code: Literal["infeasible", "timeout", "solver_unavailable", "solver_failed", "worker_lost", "result_too_large"]
    message: str
    max_reliability: float | None = None
    """With `infeasible`: the highest common target that can be met."""


class _Record(_Response):
    id: str
    status: Status
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """Null until the job ends."""


class Job(_Record):
    error: JobError | None
    result: Result | None


class SurveyJob(_Record):
    error: JobError | None
    result: Survey | None


class SurveyPage(_Response):
    items: list[SurveyJob]
    next_cursor: str | None


class ComplexMatrix(_Response):
    re: list[list[float]]
    im: list[list[float]]


class Band(Result):
    status: Literal["succeeded", "silent", "zero_frequency", "aliased", "infeasible", "invalid", "failed"]
    error: Notice | None
    """The cause, and the fallback that the band has."""


class SubbandResult(_Response):
    frequencies_hz: list[float]
    weights: ComplexMatrix
    """F × M, for y = wᴴx in each band."""
    bands: list[Band]
    warnings: list[Notice]
    taps: ComplexMatrix | None
    """T × M, for a time record: y[n] = Σ taps[t, m] x[n − t, m]."""
    delay_samples: int | None
    sample_rate_hz: float | None
    order: list[int] | None
    """For a stack: each band's place in it."""


class SubbandJob(_Record):
    """The counts are of bands. One that has a fallback counts as failed."""

    total: int
    succeeded: int
    failed: int
    error: JobError | None
    result: SubbandResult | None


class SubbandPage(_Response):
    items: list[SubbandJob]
    next_cursor: str | None


class Bin(Band):
    """One filter's report. Its weights give its response to a target's channel vector at its own Doppler."""

    signal: int
    doppler_hz: float
    sinr_loss_db: float
    """How far its SINR lies below what noise alone would allow."""
    reliability: Reliability


class ComplexBank(_Response):
    re: list[list[list[list[float]]]]
    im: list[list[list[list[float]]]]


class SpaceTimeResult(_Response):
    dopplers_hz: list[float]
    weights: ComplexBank
    """Looks × Dopplers × channels × pulses, for y = Σ conj(w) x over the last two axes."""
    threshold: list[list[float]]
    """Looks × Dopplers, for |y|²."""
    bins: list[Bin]
    """The Dopplers of each look in turn."""
    censored: list[int]
    detections: list[Detection]
    warnings: list[Notice]


class SpaceTimeJob(_Record):
    error: JobError | None
    result: SpaceTimeResult | None


class SpaceTimePage(_Response):
    items: list[SpaceTimeJob]
    next_cursor: str | None


class Batch(_Record):
    """A batch whose designs have all ended is `succeeded`, unless every one of them failed."""

    total: int
    succeeded: int
    failed: int


class BatchItem(_Response):
    index: int
    status: Status
    result: Result | None
    error: JobError | None


class JobPage(_Response):
    items: list[Job]
    next_cursor: str | None


class BatchPage(_Response):
    items: list[Batch]
    next_cursor: str | None


class WorkerState(_Response):
    name: str
    queue: Literal["designs", "batches"]
    job: str | None


class Health(_Response):
    status: Literal["ok"]


class FieldError(_Response):
    field: str
    message: str


class Problem(_Response):
    """RFC 9457."""

    type: str
    title: str
    status: int
    code: str
    detail: str
    errors: list[FieldError] = []
