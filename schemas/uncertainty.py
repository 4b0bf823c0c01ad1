"""One schema per uncertainty model."""

from typing import Annotated, Any, Literal

from pydantic import Field

import steadybeam as sb
from schemas.arrays import Matrix, Numbers, Vector
from schemas.base import NumberOrAuto, Wire, build_union, one_of
from steadybeam.models.ces import FAMILIES


class Tolerances(Wire):
    """Standard deviations from a data sheet."""

    builds = sb.Tolerances
    pointing_deg: float = 0
    """The standard deviation of the direction."""
    gain_db: float = 0
    """The standard deviation of each channel's gain."""
    phase_deg: float = 0
    """The standard deviation of each channel's phase."""
    position_wavelengths: float = 0
    """The standard deviation of each element's place, per axis."""


class Nominal(Wire):
    """Trust the steering vector: the LCMV equality."""

    builds = sb.Nominal
    model: Literal["nominal"]


class _WithMoments(Wire):
    mean: Vector | None = None
    covariance: Matrix | None = None
    variance: Annotated[Numbers | None, Field(examples=[0.02])] = None
    """Of each element's mismatch. Without it or `covariance`, tolerances or calibration give the moments."""
    tolerances: Tolerances | None = None
    """The same as the signal's field of this name."""

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        given.pop("tolerances", None)
        return given


class CES(_WithMoments):
    """A known complex elliptically symmetric law, such as the Gaussian."""

    builds = sb.CES
    model: Literal["ces"]
    family: Annotated[str, one_of(FAMILIES)] = "gaussian"
    dof: float | None = None
    """For `student_t`, above 2."""
    shape: float | None = None
    """For `generalized_gaussian` and `w`, from 0.05 to 20."""


class Moment(_WithMoments):
    """Any law with this mean and covariance."""

    builds = sb.Moment
    model: Literal["moment"]


class Support(Wire):
    """Bounded errors, independent from element to element."""

    builds = sb.Support
    model: Literal["support"]
    bounds: Annotated[Numbers, Field(examples=[0.2])]
    """On each element's mismatch."""
    mean: Vector | None = None


class Wasserstein(Wire):
    """Any law within `radius` of the calibration rows."""

    builds = sb.Wasserstein
    model: Literal["wasserstein"]
    radius: NumberOrAuto = "auto"
    """Of the ball. Only `wasserstein` can choose its own."""


class WorstCase(Wire):
    """Every mismatch with a norm up to `radius`."""

    builds = sb.WorstCase
    model: Literal["worst_case"]
    radius: Annotated[float, Field(examples=[0.5])]


MODELS: dict[str, type[Wire]] = {
    "nominal": Nominal,
    "ces": CES,
    "moment": Moment,
    "support": Support,
    "wasserstein": Wasserstein,
    "worst_case": WorstCase,
}
Uncertainty: Any = build_union("model", MODELS)
