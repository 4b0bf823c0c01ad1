"""Beam tables, sectors, masks, codes and downlinks."""

import csv
import re

import numpy as np
import pytest
from scipy.io import loadmat

import steadybeam as sb
from benchmarks import transmit as study
from benchmarks.beams import LINE, draw, steer
from benchmarks.transmit import GRID
from steadybeam.files import load, save
from tests.support import assert_close, codes


def send(signals, transmit=None, **options):
    return sb.design_beams(signals=signals, transmit=transmit or sb.Transmit(), **{"array": LINE} | options)


def pattern_db(weights, azimuths=GRID):
    return 20 * np.log10(np.abs(steer(np.asarray(azimuths, float)) @ weights.conj()))


def test_a_wave_that_leaves_the_array_is_strongest_where_it_was_aimed():
    weights = send([sb.Signal(azimuth_deg=25)], sb.Transmit(max_element_power=4)).weights[0]
    far = 1e5 * np.column_stack([np.cos(np.radians(GRID)), np.sin(np.radians(GRID))])
    paths = np.linalg.norm(far[:, None] - np.column_stack([np.zeros(16), 0.5 * np.arange(16)]), axis=2)
    field = np.abs(np.exp(-2j * np.pi * paths) @ weights.conj())
    assert (GRID[field.argmax()], field.max()) == pytest.approx((25, 32), abs=1e-3)


def test_the_total_power_and_failed_elements_set_the_eirp():
    beam = send([sb.Signal(azimuth_deg=0)], sb.Transmit(max_total_power=2), disabled_elements=[3]).beams[0]
    assert beam.signals[0].gain_floor_db == pytest.approx(10 * np.log10(2 * 15), abs=1e-3)
    assert (beam.weights[3], beam.output_power) == pytest.approx((0, 2))


def test_a_pencil_beam_has_the_eirp_of_the_literal_program():
    case = 12.0, 0.02, np.array([-30.0, 22]), -10.0
    beam = study.design_pencil(*case)
    assert beam.signals[0].gain_floor_db == pytest.approx(study.solve_pencil(*case), abs=0.01)
    assert np.abs(beam.weights).max() <= 1
    assert pattern_db(beam.weights, case[2]).max() <= -10


def test_each_promise_holds_on_simulated_arrays():
    for held, predicted in study.run_table(np.random.default_rng(0)).values():
        assert held >= 0.9
        assert predicted == pytest.approx(held, abs=0.03)


@pytest.mark.parametrize("hardware", [None, sb.Hardware(6)])
def test_a_sector_keeps_its_floor_near_what_the_power_allows(hardware):
    beam = send([sb.Signal(azimuth_deg=10, width_deg=60)], hardware=hardware).beams[0]
    least, even = pattern_db(beam.weights, np.linspace(-20, 40, 601)).min(), 10 * np.log10(32 / 0.985)
    assert least == pytest.approx(beam.signals[0].gain_floor_db, abs=0.05)
    assert even - 1.5 < least < even
    assert beam.signals[0].reliability.guaranteed is None


def test_sectors_and_masks_serve_on_receive():
    matrix = np.eye(16) + 1e3 * np.outer(*(steer(np.array([each]))[0] for each in (60.0, -60.0)))
    signals = [sb.Signal(azimuth_deg=-10, width_deg=20), sb.Signal(azimuth_deg=5)]
    sector, pencil = sb.design_beams(matrix, signals, array=LINE, max_sidelobe_db=-28).weights
    assert pattern_db(sector, np.linspace(-20, 0, 201)).min() > -0.05
    assert pattern_db(sector, [60]) < -50
    assert study.measure_sidelobes_db(10 ** (pattern_db(pencil)[None] / 20)) < -27.95


def test_a_panel_s_mask_holds_in_elevation_too():
    panel = sb.RectangularArray(5, 5, 0.5)
    beam = send([sb.Signal(azimuth_deg=0)], array=panel, max_sidelobe_db=-20).beams[0]
    gains = np.abs(panel.steering_vector(0, GRID) @ beam.weights.conj())
    assert study.measure_sidelobes_db(gains[None]) < beam.signals[0].gain_floor_db - 19.95


@pytest.mark.parametrize(("azimuth", "squints"), [(0, False), (40, False), (60, True)])
def test_a_beam_that_turns_away_to_keep_its_mask_says_where_it_peaks(azimuth, squints):
    beam = send([sb.Signal(azimuth_deg=azimuth)], array=sb.LineArray(8, 0.5), max_sidelobe_db=-20).beams[0]
    peak = GRID[pattern_db(np.pad(beam.weights, (0, 8))).argmax()]
    named = [float(re.search(r"at \((.*?)°", each.message)[1]) for each in beam.warnings if each.code == "beam_squint"]
    assert named == pytest.approx([peak] * squints, abs=0.5)
    assert (abs(peak - azimuth) > 5) == squints


def test_the_elements_own_pattern_is_no_squint():
    array = sb.LineArray(16, 0.5, element=sb.CosineElement(1))
    result = send([sb.Signal(azimuth_deg=0, elevation_deg=30)], array=array, max_sidelobe_db=-13)
    assert "beam_squint" not in codes(result)


def test_an_infeasible_mask_says_how_far_to_ease_it():
    ring = sb.CircularArray(6, 1.0)
    with pytest.raises(sb.InfeasibleError) as caught:
        send([sb.Signal(azimuth_deg=0)], array=sb.LineArray(4, 0.95), max_sidelobe_db=-20)
    assert 10 < caught.value.ease_db < 20.1
    with pytest.raises(sb.InputError, match="width_deg"):
        sb.design(np.eye(6), [sb.Signal(azimuth_deg=0, width_deg=5)], array=ring)


@pytest.mark.parametrize("shape", [(32, 16), (16, 32, 16)])
def test_measured_states_keep_a_null_on_the_real_part(shape):
    ideal = np.exp(2j * np.pi * np.arange(32) / 32)[:, None] * 10 ** (-np.arange(16) / 20)
    states = ideal * (1 + 0.1 * draw(np.random.default_rng(0), *shape))
    options = {
        "array": LINE,
        "nulls": [sb.Null(azimuth_deg=30, max_gain_db=-40)],
        "hardware": sb.Hardware(5, 1, 15, states),
    }
    result = sb.design(np.eye(16), [sb.Signal(azimuth_deg=-8)], **options)
    found = result.hardware
    real = found.scale * np.broadcast_to(states, (16, 32, 16))[range(16), found.phase_codes, found.attenuation_codes]
    assert_close(real.conj(), result.weights)
    assert pattern_db(real.conj(), [30]) < -39.99
    assert not sb.evaluate(result.weights, np.eye(16), [sb.Signal(azimuth_deg=-8)], **options).warnings


def test_a_table_s_files_give_its_weights_by_beam_frequency_and_port(tmp_path):
    array, signals = sb.LineArray(4, spacing_m=0.05, frequency_hz=3e9), [sb.Signal(azimuth_deg=a) for a in (-20, 0, 20)]
    result = send(signals, array=array, frequencies_hz=[2.9e9, 3.1e9], hardware=sb.Hardware(6))
    for name in ("t.csv", "t.mat"):
        save(tmp_path / name, result)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert len(rows) == result.weights.size == 24
    for row in rows:
        state = 10 ** (-int(row["attenuation_code"]) / 40) * np.exp(2j * np.pi * int(row["phase_code"]) / 64)
        weight = result.weights[int(float(row["frequency_hz"]) > 3e9), int(row["beam"]), int(row["port"])]
        assert complex(float(row["scale_re"]), float(row["scale_im"])) * state == pytest.approx(weight.conj())
    assert loadmat(tmp_path / "t.mat")["phase_codes"].ravel().tolist() == [int(row["phase_code"]) for row in rows]


def test_a_table_is_read_back_by_element_however_its_rows_are_sorted(tmp_path):
    result, path = (
        send([sb.Signal(azimuth_deg=a) for a in (-20, 0, 20)], hardware=sb.Hardware(6), disabled_elements=[3]),
        tmp_path / "t.csv",
    )
    save(path, result, [*range(15, -1, -1)])
    assert_close(load(path, "weights"), result.weights)
    assert_close(load(f"{path}[2]", "weights"), result.weights[2])
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *rows[::-1]]))
    assert_close(load(path, "weights"), result.weights)
    path.write_text(
        "\n".join(",".join([*line.split(",")[::-1], "7"]) for line in (header, *rows)).replace("beam,7", "beam,slot")
    )
    assert_close(load(path, "weights"), result.weights)
    for changed in (rows[1:], rows[16:], [rows[1], *rows[1:]]):
        path.write_text("\n".join([header, *changed]))
        with pytest.raises(sb.InputError, match="one row for each"):
            load(path, "weights")


def test_a_downlink_keeps_its_outage_with_no_more_power_than_zero_forcing():
    outage, excess_db = study.run_downlink(np.random.default_rng(0), 6, 3)
    assert 0.05 < outage <= 0.105
    assert excess_db < 0.05


def test_a_downlink_that_cannot_be_had_names_its_users_and_what_could_be():
    def serve(sinr_db):
        signals = [
            sb.Signal(azimuth_deg=a, uncertainty=sb.Moment(variance=1e-3), min_sinr_db=sinr_db) for a in (0, 0.5, 40)
        ]
        return send(signals, sb.Transmit(together=True, noise_power=0.01))

    with pytest.raises(sb.InfeasibleError, match=r"any one of signals\[0\].{2,5}signals\[1\];") as caught:
        serve(15)
    assert min(beam.signals[0].reliability.guaranteed for beam in serve(15 - caught.value.ease_db).beams) >= 0.9


def test_one_user_on_a_known_channel_gets_the_power_of_the_closed_form():
    result = send([sb.Signal(azimuth_deg=0, min_sinr_db=10)], sb.Transmit(together=True, noise_power=0.4))
    assert result.beams[0].output_power == pytest.approx(10 * 0.4 / 16, rel=2e-3)
    assert not result.warnings
