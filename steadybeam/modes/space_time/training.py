"""What the training cells show before any filter is chosen: the noise, the clutter's texture, and targets."""

import math

import numpy as np
from scipy import fft
from scipy.ndimage import label

from steadybeam._types import Complex, Flags, Real
from steadybeam.modes.space_time.plan import FEWEST_CELLS
from steadybeam.modes.space_time.spaces import Beams, Outputs, Space, build_bases, build_staggered_basis
from steadybeam.noise.spectrum import decompose_covariance
from steadybeam.numerics.chance import DEVIATIONS, FAINT, FALSE_ALARM, NOTICEABLE

# The taper in dB, and the number of Dopplers, at which the noise is sought between the clutter's directions.
_DEEP_DB, _PROBES = 60.0, 4
_MOST_ROUNDS = 3
# Targets are sought at up to this many Dopplers.
MOST_SEARCHED = 64


def estimate_noise(cube: Complex, sound: Flags) -> float:
    """Per channel and pulse. At one Doppler the clutter has few directions, and the other eigenvalues are noise.

    A gap would let all clutter through, so only the longest run of `sound` pulses is used.
    """
    runs = label(sound)[0]
    cube = cube[:, :, runs == np.bincount(runs[sound]).argmax()]
    pulses = cube.shape[2]
    filters = build_staggered_basis(pulses, 1, _DEEP_DB) * np.exp(
        -2j * np.pi * np.outer(range(pulses), range(_PROBES)) / _PROBES
    )
    levels = []
    for rows in (cube @ filters).transpose(2, 0, 1):
        level = np.vdot(rows, rows).real / rows.size + 1e-300
        spectrum = decompose_covariance(rows.T @ rows.conj() / (len(rows) * level), len(rows))
        levels.append(level * float(spectrum.channel_noise.mean()) if spectrum.noise > 0 else level)
    return float(np.sort(levels)[:2].mean())


def estimate_texture(cube: Complex, training: Flags) -> Real | None:
    """Each cell's power over the mean, if that varies more among the `training` cells than in Gaussian interference.

    It is capped at twice the second strongest of those, so that neither one cell nor a target sets a threshold.
    """
    rows = cube.reshape(len(cube), -1)
    powers = np.vecdot(rows, rows).real
    powers = np.minimum(powers, 2 * np.sort(powers[training])[-2])
    # Gaussian cells have Var ‖x‖² = tr R², and so does the product of two different ones.
    trained = rows[training]
    apart = np.concatenate(
        [np.vecdot(trained, np.roll(trained, shift, 0)) for shift in (len(trained) // 3, len(trained) // 2)]
    )
    ratio = powers[training].var() / (np.mean(np.abs(apart) ** 2) + 1e-300)
    return powers / powers[training].mean() if ratio > 1.5 + 2 * DEVIATIONS / math.sqrt(len(trained)) else None


def list_suspect_dopplers(cube: Complex) -> Real:
    """In cycles per pulse: one per pulse or, of very many, those at which a cell stands out most."""
    pulses = cube.shape[2]
    if pulses <= MOST_SEARCHED:
        return np.linspace(0, 1, pulses, endpoint=False)
    powers = np.sum(np.abs(fft.fft(cube * np.hanning(pulses), axis=2)) ** 2, axis=1)
    heights = powers.max(axis=0) / (np.median(powers, axis=0) + 1e-300)
    return np.asarray(np.argsort(heights)[-MOST_SEARCHED:] / pulses)


def changes_with_range(cube: Complex, lag: int) -> bool:
    """Whether cells `lag` apart are more alike, in power or in shape, than cells that are far apart."""
    if len(cube) < 8 * lag:
        return False
    rows = cube.reshape(len(cube), -1) / np.abs(cube).max()
    sizes = np.linalg.norm(rows, axis=1) + 1e-150
    levels, shapes = np.log(sizes) - np.log(sizes).mean(), rows / sizes[:, None]
    correlation = levels[lag:] @ levels[:-lag] / (levels @ levels + 1e-300)
    near, far = (np.abs(np.vecdot(shapes, np.roll(shapes, shift, 0))) ** 2 for shift in (lag, len(cube) // 3))
    is_alike = near.mean() - NOTICEABLE * far.mean() > DEVIATIONS * np.std(near - far) / math.sqrt(len(cube))
    return bool(
        is_alike or (correlation * math.sqrt(len(cube)) > 1.5 * DEVIATIONS and np.ptp(levels) > math.log(FAINT))
    )


def censor_targets(cube: Complex, training: Flags, turns: Complex, looks: Complex, noise: float) -> Flags:
    """The training cells less those that stand out in any filter. Strong targets hide weak ones, so it is repeated."""
    kept = training
    for _ in range(_MOST_ROUNDS):
        heights, typical = np.zeros(len(cube)), int(kept.sum())
        for turn in turns:
            beams = Beams.of(Space(cube, build_bases(turn)[0], kept, noise, looks[:0]), turn)
            for look in looks:
                powers = Outputs(beams, look, beams.plain(look)).powers
                heights = np.maximum(heights, powers * (math.log(2) / (np.median(powers[kept]) + 1e-300)))
        # The median of n powers is worth about n / 2 of them.
        limit = typical / 2 * ((len(turns) * len(looks) / FALSE_ALARM) ** (2 / typical) - 1)
        most = min(int(training.sum()) // 2, int(training.sum()) - FEWEST_CELLS)
        before, kept = kept, training & (heights <= max(limit, np.sort(heights[training])[-most - 1]))
        if (kept == before).all():
            break
    return kept
