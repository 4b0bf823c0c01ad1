"""The paper's four theorems, word for word in CVXPY, and its Table I. Nothing here comes from steadybeam."""

import cvxpy as cp
import numpy as np
from scipy import integrate, optimize, special

FAMILIES = [
    {"family": "gaussian"},
    {"family": "student_t", "dof": 5},
    {"family": "generalized_gaussian", "shape": 2},
    {"family": "generalized_gaussian", "shape": 0.6},
    {"family": "laplace"},
    {"family": "w", "shape": 2},
]


def generator(family, dof=None, shape=None):
    """The density of ξ as a function of t = |ξ|², up to a constant, scaled so that E|ξ|² = 1."""
    s = shape
    return {
        "gaussian": lambda t: np.exp(-t),
        "student_t": lambda t: (1 + 2 * t / (dof - 2)) ** -(1 + dof / 2),
        "generalized_gaussian": lambda t: np.exp(-(t**s) / (special.gamma(1 / s) / special.gamma(2 / s)) ** s),
        "laplace": lambda t: np.exp(-np.sqrt(6 * t)),
        "w": lambda t: t ** (s - 1) * np.exp(-(t**s) * special.gamma(1 + 1 / s) ** s),
    }[family]


def quantile(p, **family):
    def mass(t):
        return integrate.quad(generator(**family), 0, t, epsabs=1e-13, epsrel=1e-12)[0]

    return np.sqrt(optimize.brentq(lambda t: mass(t) / mass(np.inf) - p, 1e-9, 60, xtol=1e-14))


def draw(rng, count, **family):
    """ξ, by inverting the integral of its density on a grid."""
    radius = np.concatenate([np.linspace(1e-9, 8, 40_000), np.geomspace(8.001, 500, 4000)])
    mass = integrate.cumulative_trapezoid(generator(**family)(radius**2) * radius, radius, initial=0)
    return np.interp(rng.random(count), mass / mass[-1], radius) * np.exp(2j * np.pi * rng.random(count))


def _root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(0)) @ vectors.conj().T


def least_power(covariance, signals):
    """Each signal is (a, p, the fields of its model, its samples), with arrays in NumPy."""
    w, constraints = cp.Variable(len(covariance), complex=True), []
    for a, p, model, samples in signals:
        spare, mean = cp.real(a.conj() @ w) - 1, model.get("mean")
        match model["model"]:
            case "nominal":
                constraints += [a.conj() @ w == 1]
            case "worst_case":
                constraints += [model["radius"] * cp.norm(w) <= spare]
            case "ces":
                k = quantile(p, **{name: model[name] for name in ("family", "dof", "shape") if name in model})
                constraints += [cp.abs(mean.conj() @ w) + k * cp.norm(_root(model["covariance"]) @ w) <= spare]
            case "moment":
                both = cp.hstack([cp.abs(mean.conj() @ w), cp.norm(_root(model["covariance"]) @ w)])
                constraints += [cp.norm(both) / np.sqrt(1 - p) <= spare]
            case "support":
                spread = np.sqrt(-2 * np.log(1 - p)) * cp.norm(cp.multiply(model["bounds"], w))
                constraints += [spread <= cp.real((a + mean).conj() @ w) - 1]
            case "wasserstein":
                t, rho, s = cp.Variable(nonneg=True), cp.Variable(), cp.Variable(len(samples), nonneg=True)
                constraints += [
                    cp.abs(samples.conj() @ w) - spare + t <= s,
                    model["radius"] * rho + cp.sum(s) / len(samples) <= t * (1 - p),
                    cp.norm(w) <= rho,
                ]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(_root(covariance) @ w)), constraints)
    try:
        problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    except cp.SolverError:  # on some processors it stalls on a literal transcription
        problem.solve(solver="SCS", eps_abs=1e-10, eps_rel=1e-10)
    return problem.value
