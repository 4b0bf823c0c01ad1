"""What ships: the wheel, and the commands in the Dockerfile and the compose file, run without a container."""

import json
import re
import shutil
import site
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx
import pytest
import yaml

from benchmarks.live import COMMAND, Running, clean_environment, eventually, free_port
from tests.support import ROOT, accepted, assert_close, awaited, example, problem, solved, unwire

DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def substituted(text, variables):
    """Compose's ${NAME:-default} and ${NAME:?complaint}."""
    return re.sub(r"\$\{(\w+):([-?])(.*?)\}", lambda m: variables[m[1]] if m[2] == "?" else m[3], text)


def container(name, folder, port, store_port):
    """The service's command and environment over the image's, with its addresses moved to loopback."""
    image = dict(re.findall(r"(STEADYBEAM_\w+)=(\S+)", DOCKERFILE))
    given = {key: substituted(text, {"STEADYBEAM_API_KEY": "k"}) for key, text in SERVICES[name]["environment"].items()}
    given["STEADYBEAM_REDIS_URL"] = given["STEADYBEAM_REDIS_URL"].replace("redis:6379", f"127.0.0.1:{store_port}")
    moved = {"STEADYBEAM_HOST": "127.0.0.1", "STEADYBEAM_PORT": str(port), "STEADYBEAM_DATA_DIR": str(folder)}
    return Running([COMMAND, *SERVICES[name]["command"]], folder / f"{name}.log", image | given | moved)


def is_healthy(port):
    _, *arguments = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    return subprocess.run([sys.executable, *arguments], env={"STEADYBEAM_PORT": str(port)}).returncode == 0


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server")
def test_the_compose_files_commands_make_a_service_that_outlives_a_power_cut(tmp_path):
    port, store_port = free_port(), free_port()
    command = [substituted(word, {}) for word in SERVICES["redis"]["command"]]
    command = [word.replace("$$", "$") for word in SERVICES["redis"]["entrypoint"]] + command
    store = Running([*command, "--bind", "127.0.0.1", "--port", store_port], tmp_path / "redis.log", ready="Ready to")
    with ExitStack() as stack:
        stack.enter_context(store)
        stack.enter_context(container("api", tmp_path, port, store_port))
        http = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=130, trust_env=False))
        problem(http.get("/v1/designs"), 401)
        http.headers["Authorization"] = "Bearer k"
        job_id = accepted(http, example("paper"))
        assert not is_healthy(port)

        store.stop()
        (log,) = tmp_path.glob("appendonlydir/*.incr.aof")
        log.write_bytes(log.read_bytes() + bytes(4096))
        store.start()
        stack.enter_context(container("worker", tmp_path, port, store_port))
        eventually(lambda: is_healthy(port))
        assert awaited(http, job_id)["status"] == "succeeded"


def test_the_compose_file_keeps_the_store_private_and_asks_for_a_key():
    assert "ports" not in SERVICES["redis"]
    assert SERVICES["redis"]["volumes"]
    assert {service["restart"] for service in SERVICES.values()} == {"unless-stopped"}
    with pytest.raises(KeyError):
        substituted(SERVICES["api"]["environment"]["STEADYBEAM_API_KEY"], {})


@pytest.mark.parametrize("until_compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_wheel_serves_the_console_and_its_own_example(tmp_path, until_compiled):
    """The new environment borrows this one's dependencies, but not its link to the checkout."""

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=clean_environment(), text=True)

    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    run(sys.executable, "-m", "venv", "--without-pip", "fresh")
    tools = tmp_path / "fresh/bin"
    run(sys.executable, "-m", "pip", "--python", tools / "python", "install", "--no-deps", *tmp_path.glob("*.whl"))
    (packages,) = tmp_path.glob("fresh/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))

    port = free_port()
    command = [tools / "steadybeam", "serve", "--port", port, "--workers", 1]
    with Running(command, tmp_path / "serve.log") as running:
        assert "the solver is being compiled" in running.log.read_text()
        assert f"@{packages}/service/examples/paper.json" in running.log.read_text()
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=130, trust_env=False) as http:
            early = solved(http, example("paper"))
            assert early["solver"]["name"] == "clarabel"  # it did not wait for the compiler
            files = [f"/static/{path.name}" for path in (ROOT / "service/console").iterdir()]
            assert {http.get(path).status_code for path in ["/", "/docs", *files]} == {200}
            if not until_compiled:
                return
            eventually(lambda: time.sleep(2) or solved(http, example("paper"))["solver"]["name"] == "native", 400)
    printed = run(tools / "steadybeam", "design", packages / "service/examples/paper.json", "--json")
    assert json.loads(printed)["solver"]["name"] == "native"
    assert_close(unwire(json.loads(printed)["weights"]), unwire(early["weights"]), 1e-4)
