"""The native solver against the reference, and the checks that stand between any solver and the caller."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks import agreement
from benchmarks.scenes import gaussian, line
from steadybeam import solvers
from tests import theorems
from tests.support import codes, jammed

SIGNALS = [sb.Signal(line(8, 10), uncertainty=sb.CES(variance=0.02))]


def test_a_slice_of_the_agreement_study():
    verdicts = [verdict for seed in range(150) for _, verdict in agreement.run(seed)]
    assert agreement.DISAGREE not in verdicts
    assert verdicts.count(agreement.FALLBACK) <= 1
    assert verdicts.count("powers within 1e-6") > 80
    assert verdicts.count("both infeasible") > 10


def test_screening_many_samples_changes_nothing():
    samples = 0.1 * gaussian(np.random.default_rng(0), 1500, 8)
    signal = sb.Signal(
        line(8, 10), uncertainty=sb.Wasserstein(0.005), calibration=sb.Calibration(samples), reliability=0.97
    )
    expected = theorems.least_power(jammed(), [(line(8, 10), 0.97, {"model": "wasserstein", "radius": 0.005}, samples)])
    result = sb.design(jammed(), [signal], solver="native", cross_validate=False)
    assert result.output_power == pytest.approx(expected, rel=1e-6)
    assert 0 <= result.solver.gap < 1e-6


@pytest.mark.parametrize(("share", "feasible"), [(0.999, True), (1.001, False)])
def test_the_verdict_turns_at_the_true_edge(share, feasible):
    signals = [sb.Signal(line(8, 10), uncertainty=sb.WorstCase(share * 8**0.5))]
    if feasible:
        assert sb.design(jammed(), signals, solver="native").signals[0].reliability.guaranteed == 1
    else:
        with pytest.raises(sb.InfeasibleError) as caught:
            sb.design(jammed(), signals, solver="native")
        assert caught.value.max_reliability is None


def spoil(monkeypatch, change, victims=("native", "clarabel", "mosek")):
    honest = solvers.solve

    def solve(program, solver):
        solution = honest(program, solver)
        return solution._replace(weights=change(solution.weights)) if solver in victims else solution

    monkeypatch.setattr(solvers, "solve", solve)


@pytest.mark.parametrize("change", [lambda w: 0.99 * w, lambda w: w * np.nan, lambda w: -w, np.conj])
@pytest.mark.parametrize("signals", [SIGNALS, [sb.Signal(line(8, 10))]])
def test_weights_that_break_a_constraint_never_leave(monkeypatch, change, signals):
    spoil(monkeypatch, change)
    with pytest.raises(sb.SolverFailedError, match=r"signals\[0\]"):
        sb.design(jammed(), signals)


@pytest.mark.parametrize("depth", [None, -60])
def test_weights_that_fill_a_null_never_leave(monkeypatch, depth):
    spoil(monkeypatch, lambda w: w + 0.01 * line(8, 10))
    with pytest.raises(sb.SolverFailedError, match=r"nulls\[0\]"):
        sb.design(jammed(), SIGNALS, nulls=[sb.Null(line(8, 30), max_gain_db=depth)])


def test_auto_falls_back_when_native_cannot_certify_and_says_so(monkeypatch):
    expected = sb.design(jammed(), SIGNALS).output_power
    spoil(monkeypatch, lambda w: 1.01 * w, ["native"])
    result = sb.design(jammed(), SIGNALS)
    assert (result.solver.fallback, codes(result)) == (True, ["solver_fallback"])
    assert result.output_power == pytest.approx(expected, rel=1e-6)
    with pytest.raises(sb.SolverFailedError, match="optimal"):
        sb.design(jammed(), SIGNALS, solver="native")


@pytest.mark.skipif(not solvers.mosek_problem(), reason="the fault here is that of an unlicensed MOSEK")
def test_a_fault_inside_mosek_is_named_and_auto_goes_on_to_clarabel(monkeypatch):
    monkeypatch.setattr(solvers, "mosek_problem", lambda: None)
    with pytest.raises(sb.SolverFailedError, match=r"mosek stopped .*[Ll]icense"):
        sb.design(jammed(), SIGNALS, solver="mosek")
    spoil(monkeypatch, lambda w: 1.01 * w, ["native"])
    assert sb.design(jammed(), SIGNALS).solver.name == "clarabel"
