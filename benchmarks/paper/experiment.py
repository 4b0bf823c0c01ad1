"""One Monte Carlo run of every experiment in the paper. An infeasible design gives NaN."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import steadybeam as sb
from benchmarks.scenes import JAMMERS_DEG, WANTED_DEG, covariance_of, gaussian, line, sinr_db
from steadybeam._types import Complex, Real

ELEMENTS = 12
METHODS = ("nominal", "Gaussian", "moment", "support", "Wasserstein")
# The paper's Gaussian model with the wanted signals taken out of R, which uses the array's geometry.
WITH_SINR = (*METHODS, "Gaussian, sinr")
SNR_DB, SNAPSHOTS = tuple(range(-20, 21, 5)), tuple(range(10, 101, 10))
TARGETS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)
RADII, SAMPLES = (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1), (25, 50, 100, 200)
AZIMUTHS = np.linspace(-90, 90, 721)
# What the paper leaves open: Γ is inflated by this factor, and each support bound is this many deviations.
INFLATION, BOUND = 1.2, 2.0


@dataclass
class Run:
    """`scale` multiplies the drawn deviations: 1 reads them per element, 1/√M for the whole vector."""

    seed: int
    scale: float = 1.0

    def __post_init__(self) -> None:
        rng = np.random.default_rng(self.seed)
        self.steering, self.jammers = line(ELEMENTS, WANTED_DEG), line(ELEMENTS, JAMMERS_DEG)
        self.deviation = self.scale * rng.uniform(0.08, 0.5, self.steering.shape)
        self.mean = line(ELEMENTS, (WANTED_DEG + rng.uniform(-0.5, 0.5, 4)).tolist()) - self.steering
        draws = self.mean + self.deviation * gaussian(rng, 1201, *self.steering.shape)
        self.actual, self.calibration, self.fresh = self.steering + draws[0], draws[1:201], self.steering + draws[201:]
        self.waveforms = gaussian(rng, 100, 4)
        self.clutter = 10 * gaussian(rng, 100, 3) @ self.jammers + gaussian(rng, 100, ELEMENTS)

    def weights(
        self, method: str, snr_db: float = 20, snapshots: int = 100, target: float = 0.9, radius: float = 0.01,
        samples: int = 50,
    ) -> Complex:  # fmt: skip
        signals = []
        for index, (mean, deviation) in enumerate(zip(self.mean, self.deviation, strict=True)):
            variance = INFLATION * deviation**2
            models = (
                sb.Nominal(), sb.CES(mean=mean, variance=variance), sb.Moment(mean=mean, variance=variance),
                sb.Support(BOUND * deviation, mean), sb.Wasserstein(radius),
            )  # fmt: skip
            rows = sb.Calibration(self.calibration[:samples, index]) if method == "Wasserstein" else None
            model = models[METHODS.index(method.removesuffix(", sinr"))]
            signals.append(sb.Signal(self.steering[index], uncertainty=model, reliability=target, calibration=rows))
        data = np.sqrt(10 ** (snr_db / 10) / 4) * self.waveforms @ self.actual + self.clutter
        objective = "power" if method in METHODS else "sinr"
        try:
            return sb.design(
                snapshots=data[:snapshots],
                signals=signals,
                array=sb.LineArray(ELEMENTS, 0.5),
                objective=objective,
                cross_validate=False,
            ).weights
        except sb.InfeasibleError:
            return np.full(ELEMENTS, np.nan, complex)

    def score(self, method: str, snr_db: float = 20, **settings: Any) -> tuple[float, float]:
        """The SINR in dB, and the worst signal's share of 1,000 fresh draws that keep their gain."""
        weights = self.weights(method, snr_db, **settings)
        if np.isnan(weights).any():
            return np.nan, np.nan
        return sinr_db(weights, *self._truth(snr_db)), (np.abs(self.fresh @ weights.conj()) >= 1).mean(axis=0).min()

    def best_sinr_db(self, snr_db: float) -> float:
        wanted, unwanted = self._truth(snr_db)
        return float(10 * np.log10(np.linalg.eigvals(np.linalg.solve(unwanted, wanted)).real.max()))

    def _truth(self, snr_db: float) -> tuple[Complex, Complex]:
        return covariance_of(self.actual, 10 ** (snr_db / 10) / 4, 0), covariance_of(self.jammers, 100)


def experiments(seed: int) -> dict[str, Real]:
    """Scores are indexed [curve, point, (SINR, reliability)]."""
    run, other, grid = Run(seed), Run(seed, ELEMENTS**-0.5), line(ELEMENTS, AZIMUTHS.tolist())
    return {
        "snr": np.array([[run.score(method, snr) for snr in SNR_DB] for method in WITH_SINR]),
        "bound": np.array([run.best_sinr_db(snr) for snr in SNR_DB]),
        "snapshots": np.array(
            [[run.score(method, 10, snapshots=count) for count in SNAPSHOTS] for method in WITH_SINR]
        ),
        "pattern": np.array([20 * np.log10(np.abs(grid @ run.weights(method).conj())) for method in METHODS]),
        "target": np.array([[run.score(method, target=target) for target in TARGETS] for method in METHODS]),
        "radius": np.array([[run.score("Wasserstein", radius=r, samples=count) for r in RADII] for count in SAMPLES]),
        "other reading": np.array([[other.score(method, snr) for snr in (10, 20)] for method in WITH_SINR]),
    }
