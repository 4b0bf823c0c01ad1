"""All that a release showed to `program` must still be there. Later releases may only add."""

import json
from pathlib import Path

import pytest

from steadybeam.solvers import mosek_problem
from tests.release.record import seen_by

RECORDINGS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}


def differences(then, now, path=""):
    if isinstance(then, dict) and isinstance(now, dict):
        for name, item in then.items():
            yield from differences(item, now[name], f"{path}.{name}") if name in now else [f"{path}.{name} is gone"]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif path.endswith("gain_db") and isinstance(then, float) and then < -250:  # an exact null, to rounding
        yield from [f"{path} was an exact null and is {now!r}"] * (now is None or now >= -250)
    elif now != (pytest.approx(then, rel=1e-5, abs=1e-5) if isinstance(then, float) else then):
        yield f"{path} was {then!r:.200} and is {now!r:.200}"


@pytest.mark.parametrize("part", sorted({part for recording in RECORDINGS.values() for part in recording}))
def test_a_released_program_sees_what_it_saw(part, service, tmp_path):
    if part == "command" and not mosek_problem():
        pytest.skip("the recording's exit code 1 comes from an unlicensed MOSEK")
    now = json.loads(json.dumps(seen_by(part, service, tmp_path)))
    for release, recording in RECORDINGS.items():
        assert list(differences(recording.get(part, now), now, release)) == []


def test_the_comparison_notices_a_loss_and_allows_an_addition():
    assert len(list(differences({"a": 1.0, "b": [1], "c": None}, {"a": 1.001, "b": [1, 2], "d": None}))) == 3
    assert list(differences({"a": 1.0}, {"a": 1.0, "b": 2})) == []
