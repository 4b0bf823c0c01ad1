"""What the training cells show before any filter is chosen: the noise, the clutter's texture, and targets."""

import math

import numpy as np

from steadybeam._types import Complex, Flags, Real
from steadybeam.modes.space_time.plan import FEWEST_CELLS
from steadybeam.modes.space_time.spaces import STAGGERS, Beams, Outputs, Space, build_staggered_basis
from steadybeam.noise.spectrum import decompose_covariance
from steadybeam.numerics.chance import DEVIATIONS, FALSE_ALARM

# The taper in dB, and the number of Dopplers, at which the noise is sought between the clutter's directions.
_DEEP_DB, _PROBES = 60.0, 4
_MOST_ROUNDS = 3


def estimate_noise(cube: Complex) -> float:
    """Per channel and pulse. At one Doppler the clutter has few directions, and the other eigenvalues are noise."""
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
    """Each cell's power over the mean, if that varies more than it does in Gaussian interference."""
    rows = cube.reshape(len(cube), -1)
    powers = np.vecdot(rows, rows).real
    # Gaussian cells have Var ‖x‖² = tr R², and so does the product of two different ones.
    trained = rows[training]
    apart = np.concatenate(
        [np.vecdot(trained, np.roll(trained, shift, 0)) for shift in (len(trained) // 3, len(trained) // 2)]
    )
    ratio = powers[training].var() / (np.mean(np.abs(apart) ** 2) + 1e-300)
    return powers / powers[training].mean() if ratio > 1.5 + 2 * DEVIATIONS / math.sqrt(len(trained)) else None


def censor_targets(cube: Complex, training: Flags, turns: Complex, looks: Complex, noise: float) -> Flags:
    """The training cells less those that stand out in any filter. Strong targets hide weak ones, so it is repeated."""
    basis, kept = build_staggered_basis(cube.shape[2], *STAGGERS[0]), training
    for _ in range(_MOST_ROUNDS):
        heights, typical = np.zeros(len(cube)), int(kept.sum())
        for turn in turns:
            beams = Beams.of(Space(cube, turn[:, None] * basis, kept, noise, looks[:0]), turn)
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
