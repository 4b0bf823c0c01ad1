"""The last stage: the report on a set of weights, whether they were designed here or not."""

from collections.abc import Iterable, Sequence

from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.output import Output
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.units import decibels
from steadybeam.reporting.codes import report_codes
from steadybeam.reporting.limitation import warn_of_sinr_loss
from steadybeam.reporting.links import report_links
from steadybeam.reporting.observed import warn_of_cancellation
from steadybeam.reporting.outliers import warn_of_outliers
from steadybeam.reporting.rejections import report_rejections
from steadybeam.reporting.signals import report_signals
from steadybeam.reporting.superdirectivity import warn_of_superdirectivity
from steadybeam.result import JointReliability, Notice, Result, SignalReport
from steadybeam.specification.types import Specification
from steadybeam.weights.solve import Solution


def report(
    spec: Specification,
    covariance: SampleCovariance,
    estimate: Estimate | None,
    solution: Solution,
    faults: Iterable[Notice] = (),
) -> Result:
    """The weights on all channels, each signal's P(|wᴴa| ≥ g) and its SINR, each limit's depth, and the warnings.

    Args:
        estimate: the signals that are in the data. Those that are not are judged by their models or their rows.
        faults: what the caller has found wrong with the array or the weights. It joins the warnings.
    """
    problem, weights, continuous = solution.problem, solution.weights, solution.continuous
    notices = [*problem.notices, *faults]
    if output := estimate and Output(estimate, weights):
        notices += output.estimate.notices
        notices += [*warn_of_cancellation(spec, covariance, solution, output)] or warn_of_sinr_loss(
            spec, problem, output
        )
    signals = report_signals(solution, output, spec.cross_validate, notices)
    signals = tuple(report_links(spec, output, signals, notices))
    if continuous:
        notices += warn_of_outliers(problem, continuous.weights)
    joint = (
        None if spec.joint_reliability is None else _report_joint_reliability(spec.joint_reliability, signals, notices)
    )
    codes = report_codes(spec.channels, solution, notices)
    if continuous and continuous.report.fallback:
        notices.append(Notice("solver_fallback", f"the native solver gave up, and {continuous.report.name} was used"))
    notices += warn_of_superdirectivity(spec, covariance, weights)
    nulls = report_rejections(spec.nulls, weights, notices)
    sidelobes = report_rejections(spec.sidelobes, weights, notices)
    return Result(
        weights=spec.channels.expand(weights),
        output_power=max(inner(weights, covariance.matrix.dot(weights)).real, 0.0),
        white_noise_gain_db=min(signal.nominal_gain_db for signal in signals) - decibels(length(weights)),
        signals=signals,
        solver=continuous and continuous.report,
        warnings=tuple(notices),
        diagonal_loading=problem.loading,
        joint_reliability=joint,
        hardware=codes,
        objective=continuous and problem.objective,
        nulls=nulls,
        sidelobes=sidelobes,
    )


def _report_joint_reliability(
    target: float, signals: Sequence[SignalReport], notices: list[Notice]
) -> JointReliability:
    bounds = [bound for signal in signals if (bound := signal.reliability.guaranteed) is not None]
    if len(bounds) < len(signals):
        message = "joint_reliability cannot be guaranteed while a signal is nominal or in the data: see the predictions"
        notices.append(Notice("not_guaranteed", message))
        return JointReliability(target, None)
    return JointReliability(target, max(1 - sum(1 - bound for bound in bounds), 0.0))
