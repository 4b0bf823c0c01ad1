"""Space-time designs on a side-looking airborne radar, beside two classical methods that are told the true noise."""

import itertools
import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

import steadybeam as sb
from benchmarks.harness import arguments, median_seconds, table
from benchmarks.receivers.__main__ import by_cell
from benchmarks.scenes import covariance_of, gaussian, line
from steadybeam._types import Complex, Real
from steadybeam.modes.space_time.spaces import build_staggered_basis
from worker.warmup import warm

PRF_HZ, RATES = 1000.0, (1e-3, 1e-6)


class Radar(NamedTuple):
    """`size` channels by as many pulses, over 40 dB of clutter. `share` is the training cells over the dimension.

    A `shape` makes the clutter K-distributed. `targets` of 20 dB lie in one training cell of that many.
    """

    size: int = 8
    share: float = 2
    motion: float = 0
    crab_deg: float = 0
    jammers: int = 2
    targets: int = 0
    shape: float = 0


class Sortie(NamedTuple):
    """`vector` is the look's true one. The two covariances add up to that of all interference."""

    cube: Complex
    vector: Complex
    clutter: Complex
    rest: Complex

    def request(self, **settings: Any) -> dict[str, Any]:
        array = sb.LineArray(len(self.vector), 0.5, tolerances=sb.Tolerances(gain_db=0.25, phase_deg=2))
        signals = [sb.Signal(azimuth_deg=0, uncertainty=sb.CES())]
        return {
            "snapshots": self.cube,
            "signals": signals,
            "array": array,
            "space_time": sb.SpaceTime(PRF_HZ, **settings),
        }

    def target(self, doppler_hz: float) -> Complex:
        return np.outer(self.vector, _turns(len(self.vector), np.array([doppler_hz / PRF_HZ]))[0])

    def loss_db(self, weights: Complex, doppler_hz: float) -> float:
        """Below the best filter."""
        target, flat, exact = self.target(doppler_hz).ravel(), weights.ravel(), self.clutter + self.rest
        best = np.vdot(target, np.linalg.solve(exact, target)).real
        return float(10 * np.log10(best * np.vdot(flat, exact @ flat).real / abs(np.vdot(flat, target)) ** 2))


def _turns(pulses: int, cycles: Real) -> Complex:
    return np.asarray(np.exp(2j * np.pi * np.outer(cycles, np.arange(pulses))))


def sortie(radar: Radar, seed: int) -> Sortie:
    rng, size, angles = np.random.default_rng([seed, 23]), radar.size, np.linspace(-89.5, 89.5, 180)
    errors: Any = 10 ** (rng.normal(0, 0.25, size) / 20) * np.exp(1j * np.radians(rng.normal(0, 2, size)))
    dopplers = np.sin(np.radians(angles + radar.crab_deg)) / 2
    patches = ((line(size, angles.tolist()) * errors)[:, :, None] * _turns(size, dopplers)[:, None]).reshape(180, -1)
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    clutter = covariance_of(patches, 1e4 / 180, 0) * np.kron(
        np.ones((size, size)), np.exp(-((radar.motion * lags) ** 2) / 2)
    )
    rest = np.kron(
        covariance_of(line(size, [-40, 25][: radar.jammers] or [0]) * errors, 6300.0 * bool(radar.jammers)),
        np.eye(size),
    )
    count = round(radar.share * size**2)
    textures = rng.gamma(radar.shape, 1 / radar.shape, (count, 1)) if radar.shape else 1
    parts = []
    for values, vectors in map(eigh, (clutter, rest)):
        # Eigenvectors differ from one processor to another, and this square root does not.
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.conj().T
        parts.append(gaussian(rng, count, size**2) @ root.T)
    made = Sortie((parts[0] * np.sqrt(textures) + parts[1]).reshape(count, size, size), errors, clutter, rest)
    for cell in range(radar.targets // 2, count if radar.targets else 0, radar.targets or 1):
        made.cube[cell] += 10 * made.target(rng.choice([-1, 1]) * rng.uniform(200, 450))
    return made


def post_doppler(cube: Complex, dopplers_hz: Real, stagger: int) -> list[Complex]:
    """With three staggered filters, or with all pulses at once. Both are loaded by the true noise."""
    (count, size, pulses), found = cube.shape, []
    for turn in _turns(pulses, dopplers_hz / PRF_HZ):
        basis = turn[:, None] * build_staggered_basis(pulses, stagger, 30.0)
        rows = (cube.reshape(-1, pulses) @ basis.conj()).reshape(count, -1)
        weights = np.linalg.solve(covariance_of(rows, 1 / count), np.tile(turn @ basis.conj(), size))
        found.append(weights.reshape(size, -1) @ basis.T)
    return found


def run(case: tuple[Radar, int]) -> list[float]:
    """Mean losses away from the notch: ours and the rivals'. Then false alarms over each rate, and the gain."""
    made, size = sortie(*case), case[0].size
    dopplers, alarms = np.array([-375.0, -250, 250, 375]), []
    textures = np.random.default_rng(0).gamma(case[0].shape, 1 / case[0].shape, 50_000) if case[0].shape else np.ones(1)
    for rate in RATES:
        result = sb.design_space_time(**made.request(dopplers_hz=dopplers, false_alarm=rate))
        flat = result.weights[0].reshape(len(dopplers), -1)
        clutter, rest = (np.vecdot(flat, flat @ part.T).real for part in (made.clutter, made.rest))
        alarms.append(float(np.mean(np.exp(-result.threshold[0] / (np.outer(textures, clutter) + rest)))) / rate)
    banks = result.weights[0], post_doppler(made.cube, dopplers, size), post_doppler(made.cube, dopplers, 3)
    losses = [float(np.mean(list(map(made.loss_db, bank, dopplers)))) for bank in banks]
    held = np.mean([abs(np.vdot(w, made.target(f))) >= 1 for w, f in zip(banks[0], dopplers, strict=True)])
    predicted = np.mean([each.reliability.predicted or 0 for each in result.bins])
    return [*losses, *alarms, float(held), float(predicted), float("heavy_tails" in [n.code for n in result.warnings])]


def main() -> int:
    options = arguments(__doc__, runs=30)
    warm()
    scenes = [{}, {"motion": 0.05, "crab_deg": 10.0}, {"targets": 16}, {"shape": 1.0}]
    cells = [Radar(size, share, **scene) for size, share, scene in itertools.product((8, 18), (0.25, 1, 4), scenes)]  # type: ignore[arg-type]
    rows, behind = [], []
    for cell, found in zip(cells, by_cell(run, cells, options.runs, options.processes), strict=True):
        losses, rest = np.median(found, axis=0)[:3], np.mean(found, axis=0)[3:]
        rows.append([*cell, *(f"{x:.1f}" for x in losses), *(f"{x:.2f}" for x in rest)])
        behind.append(losses[0] - min(losses[1:]))
    alarms = [f"false alarms over {rate:g}" for rate in RATES]
    table([*Radar._fields, "ours", "loaded inversion", "post-Doppler", *alarms, "held", "predicted", "warned"], rows)
    times = []
    for made in (sortie(Radar(16, share), 0) for share in (2, 20)):
        plain = median_seconds(partial(post_doppler, made.cube, np.arange(-8, 8) * PRF_HZ / 16, 3))
        times.append(
            [len(made.cube), ours := median_seconds(partial(sb.design_space_time, **made.request())), ours / plain]
        )
    table(
        ["cells of 16 × 16", "seconds", "against plain post-Doppler"],
        ([n, f"{s:.2f}", f"{r:.0f}×"] for n, s, r in times),
    )
    return int(max(behind) > 1)


if __name__ == "__main__":
    sys.exit(main())
