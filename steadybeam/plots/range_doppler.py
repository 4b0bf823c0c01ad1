"""A radar's cube before and after its filters, and one filter's response."""

from dataclasses import dataclass

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.modes.space_time.plan import CubePlan
from steadybeam.result import Bin, Detection, SpaceTimeResult

_MOST_ROWS, _POINTS, _MOST_LOOKS = 512, 121, 8


@dataclass(frozen=True)
class FilterResponse:
    """`gain_db` has a row per Doppler. The filter is that of the strongest detection, or else the least loss."""

    doppler_hz: float
    azimuth_deg: list[float]
    dopplers_hz: list[float]
    gain_db: list[list[float]]


@dataclass(frozen=True)
class LookMaps:
    """For the look `signal`, with a row per entry of `cells`, which stands for the strongest cell up to the next.

    `before_db` is a plain tapered beam over its median, and `after_db` each filter's output over its interference.
    """

    signal: int
    cells: list[int]
    dopplers_hz: list[float]
    before_db: list[list[float]]
    after_db: list[list[float]]
    response: FilterResponse | None


@dataclass(frozen=True)
class RadarMaps(LookMaps):
    """Of the look with the strongest detection, and of up to seven `further` looks."""

    further: list[LookMaps]


def radar_maps(plan: CubePlan, result: SpaceTimeResult) -> RadarMaps:
    by_look: dict[int, Detection | Bin] = {}
    ranked: list[Detection | Bin] = [*result.detections, *sorted(result.bins, key=lambda each: each.sinr_loss_db)]
    for each in ranked:
        by_look.setdefault(each.signal, each)
    first, *further = (_map_look(plan, result, shown) for shown in list(by_look.values())[:_MOST_LOOKS])
    return RadarMaps(**vars(first), further=further)


def _map_look(plan: CubePlan, result: SpaceTimeResult, shown: Detection | Bin) -> LookMaps:
    order, look = np.argsort(result.dopplers_hz), plan.spec.signals[shown.signal]
    weights, pulses = result.weights[shown.signal][:, plan.spec.channels.live], plan.cube.shape[2]
    before = (
        np.abs(
            look.steering.conj() @ plan.cube @ (plan.turns(result.dopplers_hz) * np.hanning(pulses + 2)[1:-1]).conj().T
        )
        ** 2
    )
    means = [each.output_power for each in result.bins if each.signal == shown.signal]
    after = np.abs(np.tensordot(plan.cube, weights.conj(), ((1, 2), (1, 2)))) ** 2 / means
    starts = np.arange(0, len(plan.cube), -(-len(plan.cube) // _MOST_ROWS))
    maps = [
        _decibels(np.maximum.reduceat(each[:, order], starts)) for each in (before / np.median(before + 1e-300), after)
    ]
    chosen = weights[np.abs(result.dopplers_hz - shown.doppler_hz).argmin()]
    response = _response(plan, chosen, shown.doppler_hz, look.direction.elevation_deg if look.direction else 0.0)
    return LookMaps(shown.signal, starts.tolist(), result.dopplers_hz[order].tolist(), maps[0], maps[1], response)


def _response(plan: CubePlan, weights: Complex, doppler_hz: float, elevation_deg: float) -> FilterResponse | None:
    if (manifold := plan.spec.manifold) is None:
        return None
    seen = choose_view(manifold)[0]
    azimuths, dopplers = np.linspace(seen[0], seen[-1], _POINTS), np.linspace(-0.5, 0.5, _POINTS) * plan.prf_hz
    gains = plan.turns(dopplers) @ (manifold.steer(azimuths, elevation_deg, strict=False) @ weights.conj()).T
    return FilterResponse(doppler_hz, azimuths.tolist(), dopplers.tolist(), _decibels(np.abs(gains) ** 2))


def _decibels(powers: Real) -> list[list[float]]:
    return list((10 * np.log10(powers + 1e-30)).round(1).tolist())
