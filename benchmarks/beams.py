"""Do separate beams keep their promises on SINR, and what do they cost? The scenes share no code with the library."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

import steadybeam as sb
from benchmarks.harness import arguments
from steadybeam._types import Complex, Real
from steadybeam.request import Options

LINE, VARIANCE = sb.LineArray(16, 0.5), 0.01
RING = np.array([[0, 0, 0], *([0.5 * np.cos(a), 0.5 * np.sin(a), 0] for a in np.arange(6) * np.pi / 3)])
SLANTS = np.tile([45.0, -45.0], 4)
CROSSED = sb.CustomArray([[0, 0.5 * (m // 2), 0] for m in range(8)], polarisations=SLANTS.tolist())


def draw(rng: np.random.Generator, *shape: int) -> Complex:
    return np.asarray((rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5, complex)


def steer(azimuths: Real) -> Complex:
    return np.asarray(np.exp(1j * np.pi * np.sin(np.radians(azimuths))[:, None] * np.arange(16)), complex)


def measure_sinr_db(weights: Complex, vectors: Complex) -> Real:
    """Of beam l for source l, among these sources (n, M) at their amplitudes, in unit noise."""
    powers = np.abs(weights.conj() @ vectors.T) ** 2
    return np.asarray(
        10 * np.log10(powers.diagonal() / (powers.sum(1) - powers.diagonal() + np.sum(np.abs(weights) ** 2, 1)))
    )


def run_uplink(
    rng: np.random.Generator, users: int, in_data: bool, weakest_db: float = 0, count: int = 200
) -> tuple[float, float, float]:
    """The share of floors at 0.9 that hold, and the dB behind a design alone and behind regularised MMSE."""
    azimuths = rng.permutation(np.linspace(-60, 60, 10))[: users + 1] + rng.uniform(-2, 2, users + 1)
    powers = np.append(10 ** (weakest_db / 10 + rng.uniform(0, 1.5, users)), 1000)
    vectors = (steer(azimuths) + VARIANCE**0.5 * draw(rng, users + 1, 16)) * powers[:, None] ** 0.5
    heard = vectors if in_data else vectors[-1:]
    data = draw(rng, count, len(heard)) @ heard + draw(rng, count, 16)
    signals = [
        sb.Signal(azimuth_deg=a, uncertainty=sb.CES(variance=VARIANCE), power=None if in_data else p)
        for a, p in zip(azimuths[:-1], powers, strict=False)
    ]
    result = sb.design_beams(snapshots=data, signals=signals, array=LINE, objective="sinr")
    truth = measure_sinr_db(result.weights, vectors)
    floors = np.array([beam.signals[0].sinr_floor_db for beam in result.beams], float)
    alone = sb.design(snapshots=data, signals=signals[:1], array=LINE, objective="sinr").weights[None]
    rows, matrix = steer(azimuths[:-1]), data.T @ data.conj() / count
    if not in_data:
        matrix += (rows.T * powers[:-1]) @ rows.conj() + VARIANCE * powers[:-1].sum() * np.eye(16)
    mmse = measure_sinr_db(np.linalg.solve(matrix, rows.T).T, vectors)
    return (
        float(np.mean(truth >= floors)),
        float(measure_sinr_db(alone, vectors)[0] - truth[0]),
        float(np.mean(mmse - truth)),
    )


def run_pair(rng: np.random.Generator, beamwidths: float, snr_db: float, count: int = 200) -> tuple[float, float]:
    """For two users so far apart, and a jammer: the shares of floors at 0.9 that hold, and of beams that warn."""
    azimuths = np.degrees(np.arcsin([start := rng.uniform(-0.4, 0.3), start + beamwidths / 8, 0.8]))
    powers = np.append(10 ** ((snr_db + rng.uniform(-3, 3, 2)) / 10), 1000)
    vectors = (steer(azimuths) + VARIANCE**0.5 * draw(rng, 3, 16)) * powers[:, None] ** 0.5
    signals = [sb.Signal(azimuth_deg=a, uncertainty=sb.CES(variance=VARIANCE)) for a in azimuths[:2]]
    data = draw(rng, count, 3) @ vectors + draw(rng, count, 16)
    result = sb.design_beams(snapshots=data, signals=signals, array=LINE, objective="sinr")
    floors = np.array([beam.signals[0].sinr_floor_db for beam in result.beams], float)
    warned = [any(notice.code == "main_beam_source" for notice in beam.warnings) for beam in result.beams]
    return float(np.mean(measure_sinr_db(result.weights, vectors) >= floors)), float(np.mean(warned))


def run_platform(rng: np.random.Generator, frames: int = 60) -> tuple[float, float]:
    """Turning at 90° a second, in 100 frames a second: the median dB behind the optimum, and the largest phase step."""
    places = np.array([(20, 70), (140, 45), (-100, 55), (60, 10), (-40, 15)])
    az, el = np.radians(places).T
    towards = np.column_stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])
    signals = [sb.Signal(azimuth_deg=a, elevation_deg=e, power=0.01) for a, e in places[:3]]
    tracker = sb.Tracker(signals, array=sb.CustomArray(RING), frames="snapshots", forgetting=0.9, separate=True)
    losses, responses = [], []
    for frame in range(frames):
        attitude = [0.9 * frame, 4 * np.sin(frame / 20), 3]
        vectors = np.exp(2j * np.pi * towards @ Rotation.from_euler("ZYX", attitude, degrees=True).apply(RING).T)
        weights = tracker.update(
            100 * draw(rng, 200, 2) @ vectors[3:] + draw(rng, 200, 7), attitude_deg=attitude
        ).weights
        best = np.linalg.solve(1e4 * vectors[3:].T @ vectors[3:].conj() + np.eye(7), vectors[:3].T).T
        sources = vectors * np.array([0.1, 0.1, 0.1, 100, 100])[:, None]
        losses.append(measure_sinr_db(best, sources) - measure_sinr_db(weights, sources))
        responses.append(np.vecdot(weights, vectors[:3]))
    steps = np.angle(np.divide(responses[1:], responses[:-1]), deg=True)
    return float(np.median(losses[10:])), float(np.abs(steps).max())


def steer_crossed(azimuth_deg: float, jones: Complex) -> Complex:
    feeds = np.cos(np.radians(SLANTS)) * jones[0] + np.sin(np.radians(SLANTS)) * jones[1]
    return np.asarray(
        feeds * np.exp(1j * np.pi * np.sin(np.radians(azimuth_deg)) * (np.arange(8) // 2)) / np.linalg.norm(jones)
    )


def run_unknown_polarisation(rng: np.random.Generator) -> float:
    """The dB behind the optimum."""
    sources = np.array([size * steer_crossed(a, draw(rng, 2)) for a, size in ((10, 2), (-35, 30), (50, 30))])
    data = draw(rng, 1000, 3) @ sources + draw(rng, 1000, 8)
    weights = sb.design(snapshots=data, signals=[sb.Signal(azimuth_deg=10)], array=CROSSED, objective="sinr").weights
    best = np.linalg.solve(sources[1:].T @ sources[1:].conj() + np.eye(8), sources[0])
    return float(measure_sinr_db(best[None], sources)[0] - measure_sinr_db(weights[None], sources)[0])


def time_call(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, number=1, repeat=4))


def compare_speeds(rng: np.random.Generator) -> Iterator[str]:
    data = 30 * draw(rng, 200, 2) @ steer(np.array([-70.0, 75])) + draw(rng, 200, 16)
    matrix, azimuths = data.T @ data.conj() / 200, np.linspace(-55, 55, 64)
    signals = [sb.Signal(azimuth_deg=a, uncertainty=sb.CES(variance=VARIANCE)) for a in azimuths]
    bank = time_call(lambda: np.linalg.solve(matrix, steer(azimuths).T))
    for objective in ("power", "sinr"):
        options: Options = {"array": LINE, "objective": objective, "snapshot_count": 200}
        together = time_call(partial(sb.design_beams, matrix, signals, **options))
        apart = sum(time_call(partial(sb.design, matrix, [signal], **options)) for signal in signals)
        yield (
            f"64 beams by {objective}: {apart / together:.1f} times sooner than 64 designs, {together / bank:.0f} "
            f"times a NumPy bank"
        )
    one, many = sb.Tracker(signals[:1], array=LINE), sb.Tracker(signals[:12], array=LINE, separate=True)
    ratio = time_call(lambda: many.update(matrix, attitude_deg=rng.random(3))) / time_call(lambda: one.update(matrix))
    yield f"a frame of 12 beams with attitude: {ratio:.0f} times a frame of one"


def main() -> None:
    runs, rng = arguments(__doc__, runs=500).runs, np.random.default_rng(0)
    print("users  in the data  weakest dB  floors held  dB behind alone  dB behind MMSE")
    for (in_data, weakest_db), users in product([(False, 0), (True, 0), (True, 15)], (1, 2, 4, 8)):
        held, alone, mmse = np.mean([run_uplink(rng, users, in_data, weakest_db) for _ in range(runs)], axis=0)
        print(f"{users:5}  {in_data!s:11}  {weakest_db:10}  {held:11.2f}  {alone:15.2f}  {mmse:14.2f}")
    print("beamwidths between two users  SNR dB  floors held  warned")
    for beamwidths, snr_db in product((0.05, 0.2, 0.4), (0, 10, 20)):
        held, warned = np.mean([run_pair(rng, beamwidths, snr_db) for _ in range(runs)], axis=0)
        print(f"{beamwidths:28}  {snr_db:6}  {held:11.2f}  {warned:6.2f}")
    print("turning platform: {:.2f} dB behind the optimum, phase steps up to {:.2f}°".format(*run_platform(rng)))
    losses = np.percentile([run_unknown_polarisation(rng) for _ in range(runs)], [50, 90])
    print("unknown polarisation: {:.2f} dB behind in the median, {:.2f} at the 90th percentile".format(*losses))
    print(*compare_speeds(rng), sep="\n")


if __name__ == "__main__":
    main()
