"""A fold's solve stops early, and that changes nothing that matters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import gaussian, line
from steadybeam.weights import folds
from tests.support import jammed


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([8, 24]), st.sampled_from([0, 20]))
def test_radii_and_predictions_are_those_of_exact_folds(seed, elements, gain_db):
    rows = 0.15 * gaussian(np.random.default_rng(seed), 2, 50, elements)
    signals = [
        sb.Signal(steering, uncertainty=sb.Wasserstein(), calibration=sb.Calibration(own), gain_db=level)
        for steering, own, level in zip(line(elements, [-10, 20]), rows, (0, gain_db), strict=True)
    ]
    quick = sb.design(jammed(elements), signals, solver="native")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folds, "TOLERANCE", 0.0)
        exact = sb.design(jammed(elements), signals, solver="native")
    assert quick.solver.gap < 1e-6
    assert quick.output_power == pytest.approx(exact.output_power, rel=5e-3)
    for ours, theirs in zip(quick.signals, exact.signals, strict=True):
        assert ours.radius == pytest.approx(theirs.radius, abs=2e-4)
        assert ours.reliability.predicted == pytest.approx(theirs.reliability.predicted, abs=0.021)
