"""A downlink: all users at once, each with its SINR and its reliability."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from steadybeam._types import Complex
from steadybeam.constraints.emitters import describe_emitter
from steadybeam.constraints.nulls import PointLimit
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InfeasibleError, InputError
from steadybeam.models.ces import EllipticalModel
from steadybeam.models.families import GAUSSIAN
from steadybeam.models.moment import MomentModel
from steadybeam.models.worst_case import WorstCaseModel
from steadybeam.modes.beams.receiving import select_notices
from steadybeam.numerics.checks import format_list
from steadybeam.numerics.quantiles import quantile
from steadybeam.numerics.units import decibels
from steadybeam.reporting.links import promise_sinr, warn_of_link
from steadybeam.reporting.rejections import report_rejections
from steadybeam.result import Reliability, Result, SignalReport
from steadybeam.specification.transmission import Transmitter
from steadybeam.specification.types import Specification
from steadybeam.weights.downlink import CHECK_DRAWS, User, bound_service, draw_powers, serve_users

# In quarters of a decibel.
_MOST_EASING = 511
_MOST_BLAMED = 16


def check_downlink(spec: Specification) -> None:
    """Raises for what a downlink cannot meet. Its nulls are exact on the nominal array."""
    if spec.lattice:
        raise InputError("hardware", "sets one beam at a time, so it cannot send beams together")
    for limit in spec.limits:
        if not isinstance(limit, PointLimit) or limit.allowance.spread:
            raise InputError(
                limit.label, "cannot go with transmit.together, which takes only nulls without a width or a reliability"
            )


class Downlink:
    """Raises `InfeasibleError`, with the users that are the cause and what could be had."""

    def __init__(self, spec: Specification, transmitter: Transmitter) -> None:
        assert transmitter.noise is not None
        self._spec, self._transmitter = spec, transmitter
        rows = [limit.combine_subarrays(limit.elements) for limit in spec.limits if isinstance(limit, PointLimit)]
        self._allowed = null_space(np.conj(rows)) if rows else np.eye(spec.channels.live_count, dtype=np.complex128)
        self._users = [
            _describe_user(s, noise) for s, noise in zip(spec.signals, transmitter.noise.tolist(), strict=True)
        ]
        if not self._allowed.size:
            raise InfeasibleError("the nulls leave no direction to send in")
        if (weights := self._serve(self._users)) is None:
            raise self._explain()
        self._weights = weights

    def report(self, number: int) -> Result:
        """`reliability` is that of the user's SINR. It is predicted from other draws than those of the design."""
        spec, user, signal, weights = self._spec, self._users[number], self._spec.signals[number], self._weights[number]
        drawn, model = draw_powers(user, self._weights, number, CHECK_DRAWS, 1), signal.model
        wanted = drawn[:, number]
        floor, chance = promise_sinr(signal, wanted / (np.delete(drawn, number, axis=1).sum(axis=1) + user.noise))
        notices = [*select_notices(spec.notices, number), *warn_of_link(signal, floor, chance)]
        guaranteed = None if model.fitted or not model.robust else bound_service(user, self._weights, number)
        is_exact = (
            isinstance(model, EllipticalModel)
            and model.family is GAUSSIAN
            and not (model.fitted or model.from_tolerances)
        )
        reliability = Reliability(
            signal.target,
            1.0 if isinstance(model, WorstCaseModel) else guaranteed,
            chance,
            "exact" if is_exact else "assumed_gaussian",
            None,
        )
        gain, power = decibels(abs(np.vdot(weights, signal.steering))), float(np.vdot(weights, weights).real)
        gain_floor = decibels(quantile(wanted, 1 - signal.target)) / 2
        report = SignalReport(signal.name, gain, gain_floor, reliability, None, None, floor, chance)
        nulls = report_rejections(spec.nulls, weights, notices)
        return Result(
            spec.channels.expand(weights),
            power,
            gain - decibels(power) / 2,
            (report,),
            None,
            tuple(notices),
            0.0,
            None,
            None,
            nulls=nulls,
        )

    def _serve(self, users: Sequence[User]) -> Complex | None:
        """None also if they need more than the transmitter has."""
        if (weights := serve_users(users, self._allowed)) is None:
            return None
        powers, (element, total, _) = np.sum(np.abs(weights) ** 2, axis=0), self._transmitter
        return weights if powers.max() <= element and powers.sum() <= (total or math.inf) else None

    def _explain(self) -> InfeasibleError:
        users, labels = self._users, [signal.label for signal in self._spec.signals]

        def can_serve(quarters: int) -> bool:
            return self._serve([user._replace(sinr=user.sinr * 10 ** (-quarters / 40)) for user in users]) is not None

        if alone := [label for label, user in zip(labels, users, strict=True) if self._serve([user]) is None]:
            cause = f"{format_list(alone)} cannot be served even alone"
        elif blamed := [
            label
            for n, label in enumerate(labels[:_MOST_BLAMED])
            if self._serve(users[:n] + users[n + 1 :]) is not None
        ]:
            cause = f"the rest can be served without any one of {format_list(blamed)}"
        else:
            cause = "no one user is the cause"
        easing = bisect_left(range(_MOST_EASING), True, 1, key=can_serve) / 4 if can_serve(_MOST_EASING) else None
        advice = "" if easing is None else f"; all can be served with every min_sinr_db eased by {easing:g} dB"
        return InfeasibleError(
            f"no beams were found that serve all users within the power limits: {cause}{advice}", None, easing
        )


def _describe_user(signal: WantedSignal, noise: float) -> User:
    """Models that name no distribution are met by their own bounds."""
    channel, reach = describe_emitter(signal), None
    if isinstance(signal.model, MomentModel):
        reach = (1 - signal.target) ** -0.5
    elif isinstance(signal.model, WorstCaseModel):
        reach = len(signal.steering) ** 0.5
    return User(channel, noise, signal.min_sinr or 1.0, signal.target, reach if channel.covariance.any() else 0.0)
