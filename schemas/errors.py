"""Errors in a request, with paths as the caller wrote them."""

from collections.abc import Sequence

from pydantic import ValidationError

from steadybeam.errors import InputError

_MOST_REPORTED = 20
# Pydantic puts the member of a union into the path. These prefixes let it be taken out again.
BRANCH = "branch:"
_MESSAGES = {
    "missing": "is required",
    "model_type": "must be a JSON object",
    "dict_type": "must be a JSON object",
    "float_type": "must be a number",
}


class InputErrors(InputError):
    """Several errors at once. It reads as the first."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].field, errors[0].message)
        self.errors, self.code = errors, errors[0].code

    def inside(self, parent: str) -> InputError:
        return InputErrors([error.inside(parent) for error in self.errors])


def translate(failure: ValidationError) -> InputError:
    errors = []
    for detail in failure.errors(include_input=False, include_url=False)[:_MOST_REPORTED]:
        steps = [step for step in detail["loc"] if not str(step).startswith(BRANCH)]
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
        cause = detail.get("ctx", {}).get("error")
        if not isinstance(cause, InputError):
            cause = InputError("", _MESSAGES.get(detail["type"], detail["msg"].replace("Input should", "must")))
        errors.append(cause.inside(path) if path else cause)
    return InputErrors(errors)
