"""What a survey finds, against the sources and faults that made the data."""

import base64

import numpy as np
import pytest

import steadybeam as sb
from benchmarks import surveys as study
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from steadybeam.client import Client
from tests.support import LOFAR, codes, needs_lofar

LINE = sb.LineArray(8, 0.5)


def snapshots(seed=0, azimuths=(12, -35, 48), snr_db=(15, 30, 25), count=1000):
    rng = np.random.default_rng(seed)
    waveforms = gaussian(rng, count, len(azimuths)) * 10 ** (np.array(snr_db) / 20)
    return waveforms @ line(8, azimuths) + gaussian(rng, count, 8)


def test_sources_come_strongest_first_with_their_signal_and_gain():
    weights, signals = line(8, 12) / 8, [sb.Signal(azimuth_deg=-60), sb.Signal(azimuth_deg=12)]
    found = sb.survey(snapshots=3 * snapshots(), signals=signals, array=LINE, weights=weights)
    assert [s.azimuth_deg for s in found.sources] == pytest.approx([-35, 48, 12], abs=0.1)
    assert [s.snr_db for s in found.sources] == pytest.approx([30, 25, 15], abs=0.4)
    assert [s.signal for s in found.sources] == [None, None, 1]
    assert [s.gain_db for s in found.sources] == pytest.approx(sb.beampattern(weights, LINE, [-35, 48, 12]), abs=0.7)
    assert found.noise_power == pytest.approx(9, rel=0.05)
    assert found.spectrum.azimuth_deg[np.argmax(found.spectrum.power_db)] == pytest.approx(-35, abs=0.3)
    assert max(found.spectrum.power_db) == pytest.approx(30, abs=1)
    assert ({c.state for c in found.channels}, found.warnings) == ({"ok"}, ())


def test_without_geometry_there_are_sources_but_no_angles():
    found = sb.survey(covariance_of(line(8, [-35, 12]), [1000, 10]), [sb.Signal(line(8, 12))])
    assert [(s.azimuth_deg, s.signal) for s in found.sources] == [(None, None), (None, 0)]
    assert [s.snr_db for s in found.sources] == pytest.approx([30, 10], abs=0.3)
    assert found.spectrum.power_db == ()


def test_a_source_too_faint_for_an_eigenvector_is_found_by_its_beam():
    ring = sb.CircularArray(32, 2.5)
    diffuse = covariance_of(ring.steering_vector(np.arange(0, 360, 0.5), 40), 3e-4)
    (source,) = [
        source
        for source in sb.survey(diffuse + covariance_of(ring.steering_vector([70], [20]), 0.02, 0), array=ring).sources
        if source.azimuth_deg == pytest.approx(70, abs=1) and source.elevation_deg == pytest.approx(20, abs=4)
    ]
    assert source.snr_db == pytest.approx(-17, abs=2)


def test_noise_alone_has_no_sources():
    assert sb.survey(snapshots=gaussian(np.random.default_rng(0), 200, 8), array=LINE).sources == ()


def test_a_slice_of_the_study():
    outcomes = [study.run(seed) for seed in range(150)]
    assert sum(bool(outcome.alarms) for outcome in outcomes) <= 1
    assert np.mean(np.concatenate([outcome.errors for outcome in outcomes]) < 0.1) > 0.99


def replaced(data, channel, size):
    data[:, channel] = size * gaussian(np.random.default_rng(1), len(data))
    return data


def clipped(data):
    return np.clip(data.view(float), -50, 50).view(complex)


FAULTS = {
    "dead_channel": (lambda x: replaced(x, 3, 1e-4), "dead"),
    "weak_channel": (lambda x: x * np.where(np.arange(8) == 3, 0.03, 1), "weak"),
    "disconnected_channel": (lambda x: replaced(x, 3, 1), "disconnected"),
    "noisy_channel": (lambda x: x + replaced(0 * x, 3, 5), "noisy"),
    "dc_offset": (lambda x: x + 3 * gaussian(np.random.default_rng(2), 8), "ok"),
    "clipping": (clipped, "ok"),
    "no_direction": (lambda x: x[:, [0, 1, 5, 3, 4, 2, 6, 7]], "ok"),
    "mirror_image": (np.conj, "ok"),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("code", FAULTS)
def test_a_fault_is_named_by_surveys_and_designs_alike(code, seed):
    spoil, state = FAULTS[code]
    arguments = {"snapshots": spoil(snapshots(seed)), "signals": [sb.Signal(azimuth_deg=12)], "array": LINE}
    found = sb.survey(**arguments)
    assert code in codes(found)
    assert code in codes(sb.design(**arguments))
    assert [channel.state for channel in found.channels] == ["ok"] * 3 + [state] + ["ok"] * 4


def test_wrong_units_on_a_ring_fit_no_direction():
    rng, ring = np.random.default_rng(0), sb.CircularArray(8, 0.6)
    data = 10 * gaussian(rng, 500, 2) @ ring.steering_vector([20, 140]) + gaussian(rng, 500, 8)
    assert codes(sb.survey(snapshots=data, array=sb.CircularArray(8, 0.3))) == ["no_direction"]


@needs_lofar
@pytest.mark.parametrize("polarisation", [0, 1])
def test_lofar_sees_cas_a_and_cyg_a(polarisation):
    data = np.load(LOFAR)
    station = sb.CustomArray(positions_m=data["positions_enu_m"], frequency_hz=float(data["frequency_hz"]))
    found = sb.survey(data["covariance_calibrated"][polarisation], array=station)
    placed = [source for source in found.sources if source.azimuth_deg is not None][:3]
    assert all(source.elevation_deg > 0 for source in placed)
    azimuth, elevation = np.radians([[s.azimuth_deg, s.elevation_deg] for s in placed]).T
    towards = np.transpose([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)])
    beamwidth = 1 / np.ptp(station.positions(), axis=0).max()
    for true in data["source_direction_enu"][:2]:
        assert np.linalg.norm(towards - true[:2], axis=1).min() < 0.25 * beamwidth


def test_over_http_it_is_a_job_of_its_own_kind(service, http):
    arguments = {"snapshots": snapshots(), "signals": [sb.Signal(azimuth_deg=12)], "array": LINE}
    with Client(service.url) as client:
        remote, local = client.survey(**arguments), sb.survey(**arguments)
    assert [vars(source) for source in remote.sources] == [pytest.approx(vars(source)) for source in local.sources]
    assert remote.spectrum.power_db == pytest.approx(local.spectrum.power_db, abs=0.011)
    job_id = http.get("/v1/surveys").json()["items"][0]["id"]
    assert http.get(f"/v1/surveys/{job_id}").json()["status"] == "succeeded"
    assert http.get(f"/v1/designs/{job_id}").status_code == 404
    assert job_id not in http.get("/v1/designs").text


def test_int16_snapshots_over_http(http):
    pairs = np.rint(20 * snapshots().view(float)).astype("<i2")
    for shape in ([1000, 8], [1000, 8, 2]):
        packed = {"dtype": "int16", "shape": shape, "base64": base64.b64encode(pairs.tobytes()).decode()}
        result = http.post("/v1/surveys?wait=60", json={"snapshots": packed}).json()["result"]
        assert result["noise_power"] == pytest.approx(400, rel=0.05)
        assert len(result["channels"]) == 8


@pytest.mark.parametrize("gains_db", [[0, 0, 0, db, 0, 0, 0, 0] for db in (-15, -8, 6)] + [[2, -1, 0, -3, 1, 2, -2, 0]])
@pytest.mark.parametrize("seed", range(3))
def test_receivers_of_unequal_gain_add_no_sources(gains_db, seed):
    gains = 10 ** (np.array(gains_db) / 20)
    data, array = snapshots(seed, (12, -35), (15, 25), 2000) * gains, sb.LineArray(8, 0.5, channel_gains=gains)
    assert [source.azimuth_deg for source in sb.survey(snapshots=data, array=array).sources] == pytest.approx(
        [-35, 12], abs=0.2
    )
    signal = sb.Signal(azimuth_deg=12, uncertainty=sb.CES(), tolerances=sb.Tolerances(gain_db=3))
    unstated = sb.design(snapshots=data, signals=[signal], array=LINE, objective="sinr")
    result = sb.design(snapshots=data, signals=[sb.Signal(azimuth_deg=12)], array=array, objective="sinr")
    wanted, unwanted = (
        covariance_of(array.steering_vector([12]), 10**1.5, 0),
        np.outer(gains, gains) * covariance_of(line(8, [-35]), 10**2.5),
    )
    assert abs(np.vdot(unstated.weights, array.steering_vector(12))) > 1
    assert sinr_db(result.weights, wanted, unwanted) > 15 + 10 * np.log10(8) - 0.5


@pytest.mark.parametrize("azimuth", [-83, -78, 78, 83])
def test_a_source_near_endfire_stays_on_its_side(azimuth):
    (source,) = sb.survey(snapshots=snapshots(0, [azimuth], [20]), array=LINE).sources
    assert source.azimuth_deg == pytest.approx(azimuth, abs=0.5)


def test_a_signal_is_not_listed_at_its_grating_lobe_or_as_a_plane_wave():
    wide = sb.LineArray(8, 0.7)
    for azimuth in (50, -41.5):
        found = sb.survey(
            covariance_of(wide.steering_vector([azimuth]), 100), [sb.Signal(azimuth_deg=azimuth)], array=wide
        )
        assert found.sources[0].azimuth_deg == pytest.approx(azimuth, abs=0.1)
    near = sb.LineArray(8, spacing_m=0.04, frequency_hz=4000, propagation_speed_m_s=343)
    paths = np.hypot(0.4 * np.cos(np.radians(20)), 0.4 * np.sin(np.radians(20)) - 0.04 * np.arange(8))
    wave = np.exp(-2j * np.pi * paths * 4000 / 343) / paths
    found = sb.survey(covariance_of(wave[None], 10), [sb.Signal(azimuth_deg=20, range_m=0.4)], array=near)
    assert [(source.azimuth_deg, source.signal) for source in found.sources] == [(20, 0)]


def test_a_crowded_capture_is_not_empty_and_a_repeated_channel_is_named():
    found = sb.survey(snapshots=snapshots(0, range(-60, 61, 20), [20] * 7, 2000), array=LINE)
    assert (len(found.sources), found.warnings) == (7, ())
    assert "duplicate_channel" in codes(sb.survey(snapshots=snapshots()[:, [0, 1, 2, 2, 4, 5, 6, 7]], array=LINE))


def test_a_weak_channel_moves_no_source():
    found = sb.survey(snapshots=FAULTS["weak_channel"][0](snapshots()), array=LINE)
    assert [s.azimuth_deg for s in found.sources] == pytest.approx([-35, 48, 12], abs=0.2)
    assert codes(found) == ["weak_channel"]


def test_oversampled_noise_is_no_source_and_no_offset():
    found = []
    for seed in range(30):
        noise = np.repeat(gaussian(np.random.default_rng(seed), 250, 8), 4, axis=0)
        found.append(sb.survey(snapshots=noise, array=LINE))
    assert sum(bool(survey.sources) for survey in found) <= 3
    for seed in range(10):
        noise = np.repeat(gaussian(np.random.default_rng(seed), 40, 8), 25, axis=0)
        assert "dc_offset" not in codes(sb.survey(snapshots=noise, array=LINE))


@pytest.mark.parametrize("elements", [3, 4])
def test_one_source_fewer_than_elements_makes_no_channel_noisy(elements):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        data = 30 * gaussian(rng, 1000, elements - 1) @ line(elements, rng.uniform(-70, 70, elements - 1).tolist())
        assert "noisy_channel" not in codes(sb.survey(snapshots=data + gaussian(rng, 1000, elements)))
