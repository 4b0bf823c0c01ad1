"""Each interferer that is a plane wave shows its own share of B, as surely as it fits the array."""

from collections.abc import Sequence

import numpy as np

from steadybeam.arrays.sky import Sky
from steadybeam.estimation.directions import search
from steadybeam.estimation.directions.self_calibration import fit_gains_and_directions
from steadybeam.estimation.leakage.separation import Account, Reading, Separation
from steadybeam.estimation.signals.prior import Prior
from steadybeam.numerics.chance import FAINT, HARMLESS


def read_plane_waves(separation: Separation, sky: Sky, priors: Sequence[Prior]) -> list[Account]:
    """A plane wave g of an interferer lies in F + BZ, so its shares of B and of F obey (B⁺g)ₗ = zₗ F⁺g.

    There is one `Account` for each explanation of the array's errors. A wave that a signal's prior covers is a further
    dimension of that signal, as when it moves, and no interferer.
    """
    spectrum, count = separation.spectrum, separation.count
    rank, elements = spectrum.sources, len(spectrum.values)
    if elements - rank < 2 or (separation.leakage < HARMLESS * separation.noise).all():
        return []
    wanted = separation.wanted.T
    found = search.find_directions(sky, spectrum, rank, wanted)
    if not len(found):
        return []
    own = search.find_nearest_points(sky, wanted @ spectrum.basis[:, :rank].T)
    points = search.refine_directions(sky, spectrum, rank, np.vstack([own, found]), 2)
    waves = spectrum.coordinates(sky.steer(points))
    repeated = search.find_repeats(waves, count) | np.any([prior.covers(waves) for prior in priors], axis=0)
    repeated[:count] = False
    filters = separation.filters @ spectrum.vectors[:, :rank].conj().T
    # An error e per element leaks e ‖filter‖² of each interferer, against σ² ‖filter‖² of noise.
    enough = HARMLESS * spectrum.noise * elements / float(np.sum(separation.amplitudes**2)) / FAINT
    found_accounts = []
    for fit in fit_gains_and_directions(sky, spectrum, points[~repeated], filters[:count], enough, count):
        others = fit.vectors[count:]
        # Waves that nearly coincide are one spread source. If one is false, all are, so they share their odds.
        alike = np.sum(search.likeness(others, others) ** 2, axis=1)
        shares, odds = filters @ others.T, np.maximum(fit.odds[count:], 0) / alike
        readings = {i: Reading(shares[i], shares[count:], np.diag(fit.variance[i, count:]), odds) for i in range(count)}
        found_accounts.append(Account(readings, fit.evidence))
    return found_accounts
