"""Each kind of job as a method of both clients, with the arguments and the result of its library call."""

import inspect
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from steadybeam.jobs import JobKind
from steadybeam.modes.beams.designs import BEAM_DESIGN
from steadybeam.modes.calibration import CALIBRATION
from steadybeam.modes.evaluation import EVALUATION
from steadybeam.modes.narrowband import DESIGN
from steadybeam.modes.space_time.designs import SPACE_TIME_DESIGN
from steadybeam.modes.survey import SURVEY
from steadybeam.modes.wideband.designs import SUBBAND_DESIGN

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Method = TypeVar("_Method", bound=Callable[..., Any])
_Parameter = inspect.Parameter


def _call_blocking(kind: JobKind[_Arguments, _Result]) -> Callable[Concatenate[Any, _Arguments], _Result]:
    def call(self: Any, /, *arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        return cast(_Result, self._run(self._protocol.call(kind, _name_arguments(call, arguments, options))))

    return _describe_method(call, kind)


def _call_awaiting(
    kind: JobKind[_Arguments, _Result],
) -> Callable[Concatenate[Any, _Arguments], Coroutine[Any, Any, _Result]]:
    async def call(self: Any, /, *arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        return cast(_Result, await self._run(self._protocol.call(kind, _name_arguments(call, arguments, options))))

    return _describe_method(call, kind)


def _describe_method(method: _Method, kind: JobKind[..., Any]) -> _Method:
    """It takes the call's positional arguments as they are. The service checks the names of the rest."""
    leading = [each for each in kind.parameters.values() if each.kind is each.POSITIONAL_OR_KEYWORD]
    parameters = [
        _Parameter("self", _Parameter.POSITIONAL_OR_KEYWORD),
        *leading,
        _Parameter("options", _Parameter.VAR_KEYWORD),
    ]
    method.__name__ = method.__qualname__ = kind.function.__name__
    method.__doc__ = f"As `steadybeam.{method.__name__}`. It may also raise `JobError` and `ServiceError`."
    vars(method)["__signature__"] = inspect.Signature(parameters, return_annotation=kind.result_type)
    return method


def _name_arguments(method: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> dict[str, Any]:
    bound = inspect.signature(method).bind(None, *arguments, **options)
    return {name: value for name, value in bound.arguments.items() if name not in ("self", "options")} | options


class BlockingCalls:
    design = _call_blocking(DESIGN)
    evaluate = _call_blocking(EVALUATION)
    survey = _call_blocking(SURVEY)
    design_subbands = _call_blocking(SUBBAND_DESIGN)
    design_space_time = _call_blocking(SPACE_TIME_DESIGN)
    design_beams = _call_blocking(BEAM_DESIGN)
    calibrate = _call_blocking(CALIBRATION)


class AsyncCalls:
    design = _call_awaiting(DESIGN)
    evaluate = _call_awaiting(EVALUATION)
    survey = _call_awaiting(SURVEY)
    design_subbands = _call_awaiting(SUBBAND_DESIGN)
    design_space_time = _call_awaiting(SPACE_TIME_DESIGN)
    design_beams = _call_awaiting(BEAM_DESIGN)
    calibrate = _call_awaiting(CALIBRATION)
