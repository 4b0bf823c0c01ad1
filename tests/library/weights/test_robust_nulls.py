"""Nulls under tolerances, regions, moving interferers and the white-noise gain."""

import cvxpy as cp
import numpy as np
import pytest

import steadybeam as sb
from benchmarks import nulls as study
from benchmarks.captures.baselines import lcmv
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance, sinr_db
from tests.support import codes, jammed

SHEET = sb.Tolerances(gain_db=0.5, phase_deg=4)
LINE, SIGNALS = sb.LineArray(16, 0.5, tolerances=SHEET), [sb.Signal(azimuth_deg=10)]


@pytest.mark.parametrize(
    "cell",
    [
        study.Cell("line of 8", "phase", "null", 0.99),
        study.Cell("line of 8", "gain", "sector", 0.9),
        study.Cell("ring of 16", "with pointing", "null", 0.9),
        study.Cell("panel of 36", "gain and phase", "sector", 0.99),
    ],
    ids=str,
)
def test_a_slice_of_the_null_study(cell):
    _, held, predicted, plain = study.run((cell, 0))
    assert held >= cell.reliability > plain
    assert predicted == pytest.approx(held, abs=0.02)


@pytest.mark.parametrize("solver", ["native", "clarabel"])
def test_a_robust_null_is_the_rician_bound(solver):
    """Gain and phase errors of one size, 0.05, are circular with mean 1."""
    array = sb.LineArray(16, 0.5, tolerances=sb.Tolerances(gain_db=0.05 * 20 / np.log(10), phase_deg=np.degrees(0.05)))
    null = sb.Null(azimuth_deg=20, max_gain_db=-27, reliability=0.95)
    result = sb.design(jammed(16), SIGNALS, array=array, nulls=[null], solver=solver)
    w, margin = cp.Variable(16, complex=True), np.sqrt(-np.log(0.05) * np.expm1(2 * 0.05**2))
    constraints = [
        line(16, 10).conj() @ w == 1,
        cp.abs(line(16, 20).conj() @ w) + margin * cp.norm(w) <= 10 ** (-27 / 20),
    ]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(np.linalg.cholesky(jammed(16)).conj().T @ w)), constraints)
    assert result.output_power == pytest.approx(problem.solve(cp.CLARABEL), rel=2e-3)
    assert result.solver.name == solver


@pytest.mark.parametrize("subarrays", [None, np.kron(np.eye(8), [1, 1])], ids=["elements", "subarrays"])
def test_both_solvers_agree_where_each_direction_has_its_own_errors(subarrays):
    array = sb.LineArray(16, 0.4, element=sb.CosineElement(1), subarrays=subarrays, tolerances=SHEET)
    request = {"array": array, "sidelobes": [sb.SidelobeLimit(30, 50, -26, reliability=0.9)]}
    native, reference = (
        sb.design(np.eye(16 if subarrays is None else 8), SIGNALS, **request, solver=name)
        for name in ("native", "clarabel")
    )
    assert native.output_power == pytest.approx(reference.output_power, rel=1e-4)
    assert native.sidelobes[0].predicted >= 0.9 > 0.5 > native.sidelobes[0].gain_db


def test_a_plain_null_says_what_depth_to_expect_and_a_robust_one_what_can_be_had():
    plain = sb.design(np.eye(16), SIGNALS, array=LINE, nulls=[sb.Null(azimuth_deg=50, max_gain_db=-50)])
    (report,) = plain.nulls
    assert report.gain_db == pytest.approx(-50, abs=0.01)
    assert study.rates(LINE, plain.weights, [50], report.gain_ceiling_db, 0) == pytest.approx(0.9, abs=0.01)
    assert codes(plain) == ["below_target", "shallow_null"]  # a nominal signal keeps its gain half of the time

    def robust(level):
        return sb.design(
            np.eye(16), SIGNALS, array=LINE, nulls=[sb.Null(azimuth_deg=50, max_gain_db=level, reliability=0.95)]
        )

    with pytest.raises(
        sb.InfeasibleError, match=r"deepest level that it can have is -2(7\.[5-9]|8\.[0-4])\d* dB"
    ) as caught:
        robust(-50)
    deepest = float(str(caught.value).partition("can have is ")[2].split()[0])
    assert robust(deepest).nulls[0].predicted >= 0.945
    with pytest.raises(sb.InfeasibleError):
        robust(deepest - 0.11)


def test_a_region_holds_between_its_grid_points():
    panel, region = (
        sb.RectangularArray(8, 8, 0.5),
        sb.SidelobeLimit(25, 70, -35, from_elevation_deg=-20, to_elevation_deg=30),
    )
    result = sb.design(np.eye(64), SIGNALS, array=panel, sidelobes=[region])
    highest = sb.beampattern(result.weights, panel, np.linspace(25, 70, 300), np.linspace(-20, 30, 300)[:, None]).max()
    assert highest < -34.9
    assert result.sidelobes[0].gain_db == pytest.approx(highest, abs=0.05)


@pytest.mark.parametrize("objective", ["power", "sinr"])
@pytest.mark.parametrize(
    "array", [sb.LineArray(16, 0.5), sb.CircularArray(12, 1), sb.RectangularArray(6, 6, 0.5)], ids=lambda a: a.tag[1]
)
def test_a_moving_jammer_stays_nulled(array, objective):
    rng, elements = np.random.default_rng(0), len(array.positions())
    gains = 1 + 0.07 * gaussian(rng, elements)
    actual, tilts = array.steering_vector(10) * gains, [0] if isinstance(array, sb.LineArray) else [-1.5, 0, 1.5]
    wanted, rise = covariance_of(actual[None], 10, 0), np.array([15, 25]) * (len(tilts) > 1)

    def unwanted(turn, tilt):
        return covariance_of(array.steering_vector([-30 + turn, 55 - turn], tilt + rise) * gains, 1e4)

    covariance = sample_covariance(rng, unwanted(0, 0) + wanted * (objective == "sinr"), 2000)
    options = {"array": array, "objective": objective, "snapshot_count": 2000}
    signals = [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.005))]
    still, wide = (sb.design(covariance, signals, interferer_motion_deg=motion, **options) for motion in (0, 1.5))
    fields = [unwanted(turn, tilt) for turn in np.linspace(-1.5, 1.5, 7) for tilt in tilts]
    worst = [
        max(
            sinr_db(lcmv(field, actual[None]), wanted, field) - sinr_db(result.weights, wanted, field)
            for field in fields
        )
        for result in (still, wide)
    ]
    assert worst[1] < 3 < 10 < worst[0]
    assert codes(wide) == []


def test_motion_that_the_array_cannot_afford_is_warned_of():
    result = sb.design(
        covariance_of(line(4, [-30, 50]), 1e4), SIGNALS, array=sb.LineArray(4, 0.5), interferer_motion_deg=5
    )
    assert "costly_motion" in codes(result)


@pytest.mark.parametrize("solver", ["native", "clarabel"])
def test_superdirective_weights_are_named_and_a_floor_holds_them(solver):
    array, places = sb.LineArray(4, spacing_m=0.03, frequency_hz=125, propagation_speed_m_s=343), np.arange(4) * 0.03
    diffuse = np.sinc(2 * 125 / 343 * np.subtract.outer(places, places))
    request = {"covariance": diffuse, "signals": [sb.Signal(azimuth_deg=90)], "array": array, "solver": solver}
    assert "superdirective" in codes(sb.design(**request))
    floored = sb.design(**request, min_white_noise_gain_db=-10)
    assert floored.white_noise_gain_db == pytest.approx(-10, abs=1e-4)
    assert "superdirective" not in codes(floored)
    # The classical answer is loading, by whatever amount gives that gain.
    steering = array.steering_vector(90)
    loaded = [lcmv(diffuse + load * np.eye(4), steering[None]) for load in np.geomspace(1e-6, 1, 4000)]
    best = min(np.vdot(w, diffuse @ w).real for w in loaded if np.vdot(w, w).real <= 10)
    assert floored.output_power == pytest.approx(best, rel=2e-3)
    with pytest.raises(sb.InfeasibleError, match=r"highest level that it can have is 6 dB"):
        sb.design(**request, min_white_noise_gain_db=7)


def test_a_null_on_a_grating_lobe_is_named():
    with pytest.raises(sb.InfeasibleError, match=r"grating lobe of signals\[0\] at -30°"):
        sb.design(np.eye(8), [sb.Signal(azimuth_deg=30)], array=sb.LineArray(8, 1), nulls=[sb.Null(azimuth_deg=-30)])


@pytest.mark.parametrize(
    ("null", "field"),
    [
        (sb.Null(azimuth_deg=50, max_gain_db=-20, reliability=0.9), "reliability"),
        (sb.Null(azimuth_deg=50, reliability=0.9, tolerances=SHEET), "max_gain_db"),
    ],
)
def test_a_reliability_needs_a_level_and_tolerances(null, field):
    with pytest.raises(sb.InputError) as caught:
        sb.design(np.eye(16), SIGNALS, array=sb.LineArray(16, 0.5), nulls=[null])
    assert caught.value.field == f"nulls[0].{field}"


@pytest.mark.parametrize("azimuth", [-50, 13.5])
def test_a_moving_jammer_stays_nulled_on_whichever_grating_lobe_it_is(azimuth):
    array = sb.LineArray(16, 1.0)
    fields = [covariance_of(array.steering_vector([azimuth + turn]), 1e4) for turn in np.linspace(-1, 1, 9)]
    weights = sb.design(fields[4], [sb.Signal(azimuth_deg=-10)], array=array, interferer_motion_deg=1).weights
    wanted = covariance_of(array.steering_vector([-10]), 1, 0)
    assert min(sinr_db(weights, wanted, field) for field in fields) > 10 * np.log10(16) - 1.5
