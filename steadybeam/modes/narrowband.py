"""One weight vector for one band: the stages as they stand."""

from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.jobs import JobKind
from steadybeam.modes.intake import read_request
from steadybeam.reporting.report import report
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Result
from steadybeam.specification.types import Specification
from steadybeam.weights.design import design_weights


def design(covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]) -> Result:
    """Weights that keep each signal's gain with its stated probability, and reject all else.

    Args:
        covariance: R = E[x xᴴ], (M, M), in any units.
        signals: the signals to keep.
        snapshots: (K, M), in place of `covariance`.
        snapshot_count: how many independent snapshots `covariance` came from, if that is known.
        excerpt: some consecutive ones of those snapshots, (K, M). They show what a covariance cannot.
        remove_dc: subtract each channel's mean from the snapshots.
        objective: `sinr` takes the wanted signals out of R before the output power is minimised, and `power` does
            not. `auto` is `power` unless that would break a promise on a signal that is in the data.
        use_waveform: `sinr` may learn from the order and the distribution of the snapshots.
        array: the geometry, needed only for directions.
        attitude_deg: the array's yaw, pitch and roll. Directions are then in the fixed frame.
        nulls, sidelobes: where the gain must be low.
        interferer_motion_deg: how far interferers may move either way before the next design.
        min_white_noise_gain_db: a floor under the white-noise gain.
        disabled_elements: zero-based indices whose weight is zero.
        hardware: the codes that the weights must be made of.
        joint_reliability: the probability that all signals hold at once.
        solver: `auto`, `native`, `clarabel` or `mosek`.
        diagonal_loading: a multiple of the mean of R's diagonal; `auto` loads only a singular R.
        cross_validate: False skips the extra solves, and a prediction that needs them is None.

    Raises:
        InputError: the request is wrong; `field` says where.
        InfeasibleError: no weights meet it; `max_reliability` says what would work.
        SolverUnavailableError, SolverFailedError: there are no verified weights to return.
    """
    return design_beam(*read_request(Request(covariance, signals, **options)))


def design_beam(spec: Specification, covariance: SampleCovariance) -> Result:
    estimate = estimate_sources_if_needed(covariance, spec)
    solution = design_weights(spec, covariance, estimate)
    faults = diagnose_array(covariance, spec, estimate.signals if estimate else (), solution.problem.loading)
    return report(spec, covariance, estimate, solution, faults)


DESIGN = JobKind("design", "designs", design)
