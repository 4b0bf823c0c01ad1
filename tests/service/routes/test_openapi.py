import subprocess
from pathlib import Path

import pytest

from benchmarks.live import COMMAND, Service


@pytest.mark.parametrize(
    "phases", ["examples,fuzzing", pytest.param("stateful", marks=pytest.mark.slow)], ids=["each route", "in sequence"]
)
def test_schemathesis_finds_no_server_error_and_no_undocumented_response(tmp_path, phases):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Service(tmp_path, "--timeout-seconds", 5) as service:
        flags = ["--checks", checks, "--seed", "1", "--max-examples", "8", "--phases", phases]
        command = [Path(COMMAND).with_name("schemathesis"), "run", f"{service.url}/openapi.json", *flags]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert run.returncode == 0, run.stdout
        assert not [event for event in service.events() if event["level"] == "error"]
