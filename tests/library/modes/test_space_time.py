"""Space-time designs, judged on the exact covariance of the scene and against closed forms."""

import asyncio

import numpy as np
import pytest

import steadybeam as sb
from benchmarks import airborne
from benchmarks.airborne import Radar, sortie
from benchmarks.scenes import gaussian, line
from steadybeam.client import AsyncClient, Client
from steadybeam.modes.space_time.spaces import Beams, Outputs, Space
from tests.support import RADAR, assert_close, codes, needs_radar

MADE = sortie(Radar(8, 3), 0)


def found(result):
    return [(each.cell, each.doppler_hz) for each in result.detections]


@pytest.mark.parametrize(
    "radar", [Radar(8, 0.5), Radar(8, 2, motion=0.05, crab_deg=10), Radar(8, 2, targets=16)], ids=str
)
def test_it_is_level_with_the_classical_methods_and_keeps_its_false_alarms_and_gain(radar):
    runs = np.array([airborne.run((radar, seed)) for seed in range(1000, 1010)])
    clean = (
        np.array([airborne.run((radar._replace(targets=0), seed)) for seed in range(1000, 1010)])
        if radar.targets
        else runs
    )
    assert np.median(runs[:, 0]) < np.median(clean[:, 1:3], axis=0).min() + 1
    alarms, _, held, predicted, warned = runs[:, 3:].mean(axis=0)
    assert (0.4 < alarms < 2, held >= 0.9, abs(held - predicted) < 0.05, warned) == (True, True, True, 0)


def test_spiky_clutter_raises_the_thresholds_and_says_so():
    alarms, _, _, _, warned = np.mean([airborne.run((Radar(8, 2, shape=0.5), seed))[3:] for seed in range(8)], axis=0)
    assert (alarms < 5, warned > 0.5) == (True, True)


def test_a_cell_is_judged_by_weights_that_saw_neither_it_nor_its_guards():
    cube, look, turn = MADE.cube[:100], MADE.vector, np.exp(0.5j * np.pi * np.arange(8))
    beams = Beams.of(space := Space(cube, None, np.ones(100, bool), 1.0, np.empty((0, 8))), turn)
    rows, target = cube.reshape(100, -1), np.outer(look, turn).ravel()
    for cell in (0, 1, 50):
        near = rows[max(cell - 2, 0) : cell + 3]
        matrix = np.linalg.inv(space.inverse_root.conj().T @ space.inverse_root) - near.T @ near.conj() / 100
        weights = np.linalg.solve(matrix, target)
        literal = abs(np.vdot(weights, rows[cell]) / np.vdot(weights, target)) ** 2
        assert Outputs(beams, look, beams.plain(look)).compute_guarded_powers(np.array([cell]), 2) == pytest.approx(
            [literal], 1e-4
        )


def test_without_loading_the_loss_follows_the_law_of_reed_mallett_and_brennan():
    rng, shares = np.random.default_rng(0), []
    for _ in range(300):
        beams = Beams.of(Space(gaussian(rng, 24, 3, 4), None, np.ones(24, bool), 1e-9, np.empty((0, 3))), np.ones(4))
        shares.append(1 / (12 * np.linalg.norm(beams.weights(beams.plain(np.ones(3)))) ** 2))
    assert np.mean(shares) == pytest.approx((24 + 2 - 12) / (24 + 1), abs=0.02)


def test_the_scenes_clutter_has_brennans_rank():
    values = np.linalg.eigvalsh(sortie(Radar(18, 0.02), 0).clutter)
    assert np.sum(values > 1e-9 * values[-1]) == 35


def test_the_doppler_vector_is_matlabs_and_noise_alone_loses_nothing():
    cube = gaussian(np.random.default_rng(0), 3000, 2, 10)
    result = sb.design_space_time(
        snapshots=cube, signals=[sb.Signal([1, 1])], space_time={"prf_hz": 1000, "dopplers_hz": 200}
    )
    turns = result.weights[0, 0].sum(axis=0) / np.abs(result.weights[0, 0].sum(axis=0))
    assert_close(turns[:3], [1, 0.3090 + 0.9511j, -0.8090 + 0.5878j], 0.1)
    assert (result.bins[0].sinr_loss_db < 1, result.detections, result.warnings) == (True, (), ())


@pytest.mark.parametrize("settings", [{}, {"training_cells": 100}])
def test_a_strong_target_is_listed_once_beside_a_weak_one(settings):
    cube = MADE.cube + 100 * np.sinc(np.arange(192) - 60.3)[:, None, None] * MADE.target(270)
    cube[140] += 2 * MADE.target(-375)
    result = sb.design_space_time(**MADE._replace(cube=cube).request(**settings))
    assert found(result) == [(60, 250), (140, -375)]
    assert {60, 140} <= set(result.censored)
    assert max(result.bins, key=lambda each: each.sinr_loss_db).doppler_hz == 0


def test_one_cell_is_trained_on_its_neighbours_alone():
    cube = MADE.cube.copy()
    plain = sb.design_space_time(**MADE.request(cell=3, training_cells=100))
    cube[1:6] += 3 * MADE.target(250)
    cube[106:] *= 7
    result = sb.design_space_time(**MADE._replace(cube=cube).request(cell=3, training_cells=100))
    assert_close(result.weights, plain.weights, 1e-5)
    assert (found(plain), found(result)) == ([], [(3, 250)])


def test_nulls_limits_and_disabled_channels_hold_for_each_look():
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.Moment(), gain_db=3) for azimuth in (0, -10)]
    limits = {
        "nulls": [sb.Null(azimuth_deg=60)],
        "sidelobes": [sb.SidelobeLimit(-80, -55, -15)],
        "disabled_elements": [2],
    }
    result = sb.design_space_time(**MADE.request(dopplers_hz=[250, -250]) | limits | {"signals": signals})
    assert (result.weights.shape, result.weights[:, :, 2].any()) == ((2, 2, 8, 8), False)
    for each in result.bins:
        weights = result.weights[each.signal, int(each.doppler_hz < 0)].conj()
        response = weights @ np.exp(2j * np.pi * each.doppler_hz / 1000 * np.arange(8))
        assert abs(line(8, -10 * each.signal) @ response) > 10 ** (3 / 20)
        assert np.abs(line(8, np.arange(-80, -54).tolist()) @ response).max() < 10 ** (-14.9 / 20)
        assert np.abs(line(8, 60) @ weights).max() < 1e-4
        assert each.reliability.guaranteed >= 0.9 - 1e-6


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"snapshots": MADE.cube[:, :, :6].transpose(0, 2, 1)}, "snapshots", "third axis would fit"),
        ({"snapshots": MADE.cube[0]}, "snapshots", "range cells × channels × pulses"),
        ({"snapshots": 0 * MADE.cube}, "snapshots", "all zero"),
        ({"hardware": sb.Hardware(6)}, "hardware", "does not apply"),
        ({"space_time": {}}, "space_time.prf_hz", "required"),
        ({"space_time": {"prf_hz": 1, "cel": 1}}, "space_time.cel", '"cell"'),
        ({"space_time": {"prf_hz": 1, "cell": 192}}, "space_time.cell", "0 to 191"),
        ({"space_time": {"prf_hz": 1, "guard_cells": 3}}, "space_time.guard_cells", "even"),
        ({"space_time": {"prf_hz": 1, "training_cells": 190}}, "space_time.training_cells", "to 187"),
    ],
)
def test_bad_requests_name_their_field(change, field, words):
    with pytest.raises(sb.InputError, match=words) as caught:
        sb.design_space_time(**MADE.request() | change)
    assert caught.value.field == field


@needs_radar
def test_the_measured_frame_shows_both_movers_and_little_else():
    cube = np.fft.fft(np.load(RADAR)["adc"] * np.hanning(128)[:, None, None], axis=0)
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(variance=0.03)) for azimuth in (7, -13)]
    result = sb.design_space_time(
        snapshots=cube, signals=signals, array=sb.LineArray(8, 0.5), space_time={"prf_hz": 128}
    )
    assert ({(60, 7), (60, -10)}, "heavy_tails" in codes(result)) == (set(found(result)[:2]), True)
    assert len(result.detections) < 20
    assert not [cell for cell, _ in found(result) if 8 <= cell <= 22]


def test_both_clients_get_the_librarys_bank_and_a_huge_one_is_refused(service):
    async def asynchronously():
        async with AsyncClient(service.url) as client:
            return await client.design_space_time(**MADE.request())

    local = sb.design_space_time(**MADE.request())
    with Client(service.url) as client:
        for remote in (client.design_space_time(**MADE.request()), asyncio.run(asynchronously())):
            assert_close(remote.weights, local.weights)
            assert (remote.bins[1].doppler_hz, remote.bins[1].reliability.target) == (-375, 0.9)
        huge = MADE.request(dopplers_hz=np.arange(4096.0)) | {"signals": [sb.Signal(azimuth_deg=0)] * 64}
        with pytest.raises(sb.InputError, match="estimated result"):
            client.design_space_time(**huge)
    (listed,) = service.http.get("/v1/space-time-designs?limit=1").json()["items"]
    maps = service.http.get(f"/v1/space-time-designs/{listed['id']}/pattern").json()
    assert (listed["result"], np.shape(maps["after_db"])) == (None, (192, 8))
