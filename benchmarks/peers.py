"""The script that a CVXPY user would write, vectorised, and the solvers that it can run on."""

import multiprocessing
import statistics
import time
import warnings
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

import steadybeam as sb
from steadybeam.request import DEFAULT_RELIABILITY, Request
from steadybeam.solvers import mosek_problem

SETTINGS: dict[str, dict[str, Any]] = {
    "CLARABEL": {"max_threads": 1},
    "QOCO": {},
    "ECOS": {},
    "SCS": {"eps_abs": 1e-6, "eps_rel": 1e-6},
    **({} if mosek_problem() else {"MOSEK": {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}}}),
}
FORMS = ("factor", "quad_form")


class Timing(NamedTuple):
    solver: str
    whole: float
    own: float
    power: float


def script(request: Request, form: str) -> tuple[Any, Any, Any]:
    """The problem, its variable, and for the form `parameter` the parameter that takes R's factor."""
    covariance = np.asarray(request.covariance)
    parts = cp.Variable(2 * len(covariance))
    w = parts[: len(covariance)] + 1j * parts[len(covariance) :]
    if form == "factor":
        w = cp.Variable(len(covariance), complex=True)
    constraints = []
    for signal in request.signals:
        model, tail = signal.uncertainty, 1 - (signal.reliability or DEFAULT_RELIABILITY)
        spare = cp.real(np.asarray(signal.steering_vector).conj() @ w) - 1
        if isinstance(model, sb.Support):
            constraints.append(np.sqrt(-2 * np.log(tail)) * np.asarray(model.bounds) * cp.norm(w) <= spare)
        elif isinstance(model, sb.CES | sb.Moment):
            k = np.sqrt(-np.log(tail)) if isinstance(model, sb.CES) else tail**-0.5
            if model.covariance is None:
                constraints.append(k * np.sqrt(np.asarray(model.variance)) * cp.norm(w) <= spare)
                continue
            root, mean = np.linalg.cholesky(np.asarray(model.covariance)).conj().T, np.asarray(model.mean).conj()
            if isinstance(model, sb.CES):
                constraints.append(cp.abs(mean @ w) + k * cp.norm(root @ w) <= spare)
            else:
                constraints.append(k * cp.norm(np.vstack([root, mean]) @ w) <= spare)
        elif isinstance(model, sb.Wasserstein) and signal.calibration:
            samples = np.asarray(signal.calibration.mismatch_samples)
            t, s = cp.Variable(nonneg=True), cp.Variable(len(samples), nonneg=True)
            constraints.append(cp.abs(samples.conj() @ w) - spare + t <= s)
            constraints.append(model.radius * cp.norm(w) + cp.sum(s) / len(samples) <= t * tail)
    if form == "quad_form":
        return cp.Problem(cp.Minimize(cp.quad_form(parts, cp.psd_wrap(_real(covariance)))), constraints), w, None
    if form == "factor":
        return (
            cp.Problem(cp.Minimize(cp.sum_squares(np.linalg.cholesky(covariance).conj().T @ w)), constraints),
            w,
            None,
        )
    factor = cp.Parameter((2 * len(covariance),) * 2)
    objective = cp.sum_squares(factor @ parts)
    return cp.Problem(cp.Minimize(objective), constraints), w, factor


def _real(matrix: Any) -> Any:
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def _repeat(request: Request, solver: str, form: str, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    covariance, runs = np.asarray(request.covariance), list[tuple[float, float]]()
    compiled = script(request, form) if form == "parameter" else None
    while len(runs) < 1 + (compiled is not None) or (len(runs) < 25 and sum(whole for whole, _ in runs) < 1.5):
        started = time.perf_counter()
        problem, w, factor = compiled or script(request, form)
        if factor is not None:
            factor.value = _real(np.linalg.cholesky(covariance).conj().T)
        try:
            problem.solve(solver=solver, warm_start=False, **SETTINGS[solver])
        except cp.SolverError:
            return
        stats = problem.solver_stats
        # SCS and QOCO report their factorisation as set-up, apart from their iterations.
        runs.append((time.perf_counter() - started, stats.solve_time + (stats.setup_time or 0)))
        if w.value is None:
            return
    whole, own = (statistics.median(times) for times in zip(*(runs[1:] or runs), strict=True))
    pipe.send(Timing(solver, whole, own, np.vdot(w.value, covariance @ w.value).real))


def measure(request: Request, solver: str, form: str, patience: float) -> Timing | None:
    """Run in a child process, so that a solver which takes longer than `patience` can be stopped."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_repeat, args=(request, solver, form, theirs))
    child.start()
    child.join(patience)
    child.kill()
    child.join()
    timing: Timing | None = ours.recv() if ours.poll() else None
    return timing
