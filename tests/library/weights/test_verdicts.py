"""What an infeasible design offers in its place, and what an evaluation says of faulty weights."""

import re

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import gaussian, line
from tests.support import codes, jammed

A = line(12, 10)
ROWS = sb.Calibration(gaussian(np.random.default_rng(3), 40, 12))


def designed(fields, target, **options):
    signals = [sb.Signal(steering, reliability=target, **fields) for steering in line(12, [10, -20])]
    return sb.design(np.eye(12), signals, cross_validate=False, **options)


@pytest.mark.parametrize(
    ("fields", "target", "options"),
    [
        ({"uncertainty": sb.Moment(variance=0.2)}, 0.999, {}),
        ({"uncertainty": sb.Moment(variance=0.2)}, 0.999, {"hardware": sb.Hardware(4)}),
        ({"uncertainty": sb.Moment(variance=0.2)}, 0.967, {"hardware": sb.Hardware(2)}),
        ({"uncertainty": sb.Wasserstein(), "calibration": ROWS}, 0.999, {}),
    ],
    ids=["plain", "hardware", "only the codes fail", "automatic radius"],
)
def test_the_offered_reliability_can_be_had(fields, target, options):
    with pytest.raises(sb.InfeasibleError) as caught:
        designed(fields, target, **options)
    offered = caught.value.max_reliability
    assert 0.8 < offered < target
    assert all(
        signal.reliability.guaranteed >= offered - 1e-9 for signal in designed(fields, offered, **options).signals
    )


def test_a_joint_request_is_offered_a_joint_target():
    fields = {"uncertainty": sb.Moment(variance=0.2)}
    with pytest.raises(sb.InfeasibleError) as caught:
        designed(fields, None, joint_reliability=0.999)
    joint = float(re.search(r"joint_reliability of ([\d.]+)", str(caught.value))[1])
    assert joint == pytest.approx(2 * caught.value.max_reliability - 1)
    assert designed(fields, None, joint_reliability=joint).joint_reliability.guaranteed >= joint - 1e-9


@pytest.mark.parametrize(("weights", "words"), [(A.conj() / 12, "conjugate"), (A / 24, "6.02 dB below")])
def test_an_evaluation_warns_of_a_missed_gain(weights, words):
    (notice,) = sb.evaluate(weights, np.eye(12), [sb.Signal(A)]).warnings
    assert notice.code == "gain_missed"
    assert words in notice.message
    assert ("conjugate" in notice.message) == (words == "conjugate")


def test_an_evaluation_knows_which_weights_the_hardware_can_make():
    signals, hardware = [sb.Signal(A)], sb.Hardware(5)
    continuous, quantised = (sb.design(jammed(12), signals, hardware=given).weights for given in (None, hardware))
    assert codes(sb.evaluate(continuous, jammed(12), signals, hardware=hardware)) == ["not_realisable"]
    assert codes(sb.evaluate(quantised.round(6), jammed(12), signals, hardware=hardware)) == []
