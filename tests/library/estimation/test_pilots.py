"""Pilots as a receiver has them, and the waveform where there is none."""

from dataclasses import replace

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.receivers import pilots
from benchmarks.receivers.receiver import Setting, receive
from benchmarks.receivers.waveforms import delayed
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from steadybeam.client import Client
from tests.support import assert_close, codes

QPSK = Setting("none", snr_db=20, jammers_db=(30,), waveform="qpsk", snapshots=1024, own_errors=True)


def median_loss(setting, pilot_of, **fields):
    made = [receive(setting, seed) for seed in range(7)]
    return np.median([pilots.loss_of(each, pilot=pilot_of(each), **fields) for each in made])


@pytest.mark.parametrize(("start", "offset"), [(0, 0), (0, 0.0025), (0.5, 0), (1, 0), (611.3, -0.21), (704, 0.001)])
@pytest.mark.parametrize("placed", [True, False])
def test_a_pilot_is_found_at_any_start_and_offset(start, offset, placed):
    made = receive(QPSK, 0)
    rows = np.transpose([delayed(column, start % 1) for column in made.snapshots.T])
    request = made.request(pilot=made.sent[int(start) :][:320])
    request["snapshots"] = rows * np.exp(2j * np.pi * offset * np.arange(1024))[:, None]
    if not placed:
        request["signals"] = [sb.Signal(pilot=request["signals"][0].pilot)]
    result = sb.design(**request, use_waveform=False)
    found = result.signals[0].observed.pilot
    assert (found.start, found.frequency_offset) == (pytest.approx(start, abs=0.02), pytest.approx(offset, abs=2e-5))
    assert made.loss_db(result.weights) < 0.5


def test_an_oversampled_pilot_counts_by_its_symbols():
    setting = replace(QPSK, array="line", oversampling=8, own_errors=False)
    assert median_loss(setting, lambda made: made.sent[:128]) < 1


def test_a_repeater_of_the_pilot_is_an_interferer():
    setting = replace(QPSK, snr_db=25, oversampling=2, jammers_db=(), repeater_db=10)
    assert median_loss(setting, lambda made: made.sent[:256]) < 1


@pytest.mark.parametrize("known", [slice(122, 148), slice(11)])
def test_two_antennas_need_only_a_few_known_symbols(known):
    losses, mask = [], np.zeros(255, bool)
    mask[known] = True
    for made in (receive(replace(QPSK, elements=2, jammers_db=(20,), snapshots=255), seed) for seed in range(15)):
        signal = sb.Signal(pilot=np.where(mask, made.sent, np.nan), pilot_known=mask)
        losses.append(made.loss_db(sb.design(snapshots=made.snapshots, signals=[signal]).weights))
    assert np.median(losses) < 1


def test_a_pilot_that_stands_in_for_a_direction_keeps_its_promise():
    held, predicted = [], []
    for made in (receive(replace(QPSK, snr_db=0, jammers_db=(30, 30)), seed) for seed in range(60)):
        result = sb.design(snapshots=made.snapshots, signals=[sb.Signal(pilot=made.sent[:100])])
        held.append(made.gain(result.weights) ** 2 >= made.wanted.trace().real / 8)
        predicted.append(result.signals[0].reliability.predicted)
    assert min(predicted) >= 0.9
    assert np.mean(held) > np.mean(predicted) - 0.07


def test_each_user_of_an_uplink_gets_its_own_place_and_promise():
    rng, vectors = np.random.default_rng(0), line(16, [-40, 5, 30, 55])
    sent = np.exp(0.5j * np.pi * rng.integers(4, size=(600, 4)))
    snapshots = (sent * [3, 5, 2, 30]) @ vectors + gaussian(rng, 600, 16)
    signals = [sb.Signal(pilot=sent[start : start + 64, user]) for user, start in enumerate((0, 20, 400))]
    result = sb.design(snapshots=snapshots, signals=signals)
    assert [report.observed.pilot.start for report in result.signals] == [0, 20, 400]
    assert min(report.reliability.predicted for report in result.signals) >= 0.9
    *users, jammer = np.abs(vectors @ result.weights.conj())
    assert 0.97 < min(users) <= max(users) < 1.5
    assert jammer < 0.01


def test_a_long_capture_on_its_side_is_turned():
    made = receive(replace(QPSK, elements=16, snapshots=100_000), 0)
    result = sb.design(snapshots=made.snapshots.T, signals=[sb.Signal(pilot=made.sent[70_000:70_064])])
    assert (codes(result)[0], result.signals[0].observed.pilot.start) == ("transposed", 70_000)


def test_a_short_pilot_is_found_and_a_wrong_one_is_not():
    ours, rival, false = np.transpose([pilots.unsynchronised(((8, 24, 3.0), seed)) for seed in range(1000, 1020)])
    assert np.isfinite(ours).sum() >= 19
    assert np.nanmedian(ours) < np.median(rival) + 1
    assert false.sum() == 0


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"pilot_known": [True] * 9}, "pilot_known"),
        ({"pilot": np.ones(9), "pilot_known": [True] * 8}, "pilot_known"),
        ({"pilot": np.ones(9), "pilot_known": [2] * 9}, "pilot_known"),
        ({"pilot": np.ones(9), "pilot_known": ["yes"] * 9}, "pilot_known"),
        ({"pilot": np.ones(9), "pilot_known": [True] + [False] * 8}, "pilot"),
    ],
)
def test_bad_gaps_are_refused(fields, field):
    with pytest.raises(sb.InputError) as caught:
        sb.design(**receive(QPSK, 0).request(**fields))
    assert caught.value.field == f"signals[0].{field}"


def test_gaps_and_what_was_found_travel_over_http(service):
    made, known = receive(QPSK, 0), np.arange(200) % 3 > 0
    request = made.request(pilot=np.where(known, made.sent[300:500], np.nan), pilot_known=known)
    with Client(service.url) as client:
        remote = client.design(**request, use_waveform=False)
    assert remote.signals[0].observed.pilot == sb.PilotReport(300, 0)
    assert_close(remote.weights, sb.design(**request, use_waveform=False).weights)


@pytest.mark.parametrize("kind", ["qpsk", "qam", "tone", "burst", "chirp", "narrow"])
def test_a_waveform_with_structure_lifts_the_limit_of_a_short_capture(kind):
    without, using = np.median([pilots.blind((kind, seed)) for seed in range(1000, 1005)], axis=0)
    assert using < 1 < 4 < without


@pytest.mark.parametrize(("kind", "oversampling"), [("gaussian", 1), ("gaussian", 8), ("narrow", 1)])
def test_shuffled_rows_and_a_shared_spectrum_do_no_harm(kind, oversampling):
    added = []
    for seed in range(12):
        made = receive(replace(pilots.BLIND, waveform=kind, oversampling=oversampling, snapshots=1024), seed)
        if kind == "narrow":
            made = made._replace(snapshots=np.random.default_rng(0).permutation(made.snapshots))
        added.append(pilots.loss_of(made, True) - pilots.loss_of(made))
    assert np.quantile(added, 0.9) < 1


def test_the_report_says_when_the_waveform_was_used_and_an_excerpt_serves():
    made = receive(replace(pilots.BLIND, waveform="qpsk", snapshots=2000), 0)
    summed = {"covariance": covariance_of(made.snapshots, 1 / 2000, 0), "snapshot_count": 2000, "snapshots": None}
    request = made.request() | summed | {"excerpt": made.snapshots[:500], "objective": "sinr"}
    assert (result := sb.design(**request)).signals[0].observed.waveform == "modulus"
    assert made.loss_db(result.weights) < 0.5
    assert sb.design(**request, use_waveform=False).signals[0].observed.waveform is None


def test_a_comb_in_a_bundle_is_level_with_mmse_irc():
    ours, rival = np.median([pilots.slot(((16, 2), seed)) for seed in range(3)], axis=0)
    assert ours < rival


def test_a_bundle_follows_a_timing_error_across_its_bands():
    rng, vectors = np.random.default_rng(0), line(4, [10, -35])
    sent, known = np.exp(0.5j * np.pi * rng.integers(4, size=(24, 14, 2))), np.zeros((24, 14), bool)
    known[::2, [2, 11]] = True
    turns = np.exp(0.3j * np.arange(24))[:, None]
    stack = (10 * sent * turns[..., None]) @ vectors + gaussian(rng, 24, 14, 4)
    request = {"snapshots": stack, "signals": [sb.Signal(pilot=sent[..., 0], pilot_known=known)]}
    subbands = {"frequencies_hz": 1e9 + 15e3 * np.arange(24)}
    with pytest.raises(sb.InputError, match="bundle"):
        sb.design_subbands(**request, subbands=subbands)
    result = sb.design_subbands(**request, subbands=subbands | {"bundle": 12})
    assert np.abs(np.angle(sb.apply(result, stack) / sent[..., 0]).mean(axis=1)).max() < 0.2
    fields = covariance_of(vectors[:1], 1, 0), covariance_of(vectors[1:], 100)
    assert min(sinr_db(weights, *fields) for weights in result.weights) > 4.5
