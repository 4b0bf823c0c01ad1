"""The API key, other origins, body size, TLS and refusals to start."""

import http.client
import shutil
import ssl
import subprocess

import httpx
import pytest

from benchmarks.live import COMMAND, Service, clean_environment, free_port
from tests.support import ended, problem, request, solved

KEY = "correct-horse"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("guarded"), "--max-body-mb", 0.1, key=KEY) as running:
        yield running


@pytest.mark.parametrize("header", [None, "Bearer wrong", f"Basic {KEY}", f"Bearer {KEY}x", "Bearer é".encode()])
def test_the_key_guards_every_route_but_health_and_pages(guarded, header):
    with httpx.Client(base_url=guarded.url, headers={"Authorization": header} if header else {}) as stranger:
        for path, methods in stranger.get("/openapi.json").json()["paths"].items():
            for method in methods:
                expected = 200 if path in ("/healthz", "/readyz") else 401
                assert stranger.request(method, path).status_code == expected, path
        assert all(stranger.get(path).is_success for path in ("/", "/docs", "/static/icon.svg"))


def test_the_key_works_and_shows_nowhere(guarded):
    solved(guarded.http, request())
    assert KEY not in guarded.log.read_text()
    assert not any(KEY in " ".join(child.cmdline()) for child in guarded.children())


def test_a_large_body_is_refused_whether_declared_or_chunked(guarded):
    assert problem(guarded.http.post("/v1/designs", content=iter([b" " * 60_000] * 2)), 413)["code"] == "body_too_large"
    connection = http.client.HTTPConnection("127.0.0.1", guarded.port, timeout=30)
    connection.request("POST", "/v1/designs", headers={"Content-Length": str(10**12), "Authorization": f"Bearer {KEY}"})
    assert connection.getresponse().status == 413
    connection.close()


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "http://other.example"}, "forbidden_origin"),
        ({"Origin": "null"}, "forbidden_origin"),
        ({"Sec-Fetch-Site": "same-site"}, "forbidden_origin"),
        ({"Host": "other.example", "Origin": "http://other.example"}, "forbidden_host"),
    ],
)
def test_another_origin_cannot_submit(service, headers, code):
    assert problem(service.http.post("/v1/designs", json=request(), headers=headers), 403)["code"] == code
    assert service.http.post("/v1/designs?wait=60", json=request(), headers={"Origin": service.url}).status_code == 200


@pytest.mark.parametrize("case", ["data folder", "port", "network", "url"])
def test_a_start_that_cannot_work_is_refused_and_harms_nothing(service, tmp_path, case):
    flags, words = {
        "data folder": (["--data-dir", service.data], "another steadybeam"),
        "port": (["--port", service.port], "already in use"),
        "network": (["--host", "0.0.0.0"], "--allow-unauthenticated"),
        "url": (["--redis-url", "localhost"], "redis://HOST"),
    }[case]
    old = ended(service.http, request())
    command = map(str, [COMMAND, "serve", "--port", free_port(), *flags])
    run = subprocess.run(
        list(command), cwd=tmp_path, env=clean_environment(), capture_output=True, text=True, timeout=60
    )
    assert run.returncode == 1
    assert words in run.stderr and "Traceback" not in run.stderr
    assert service.http.get(f"/v1/designs/{old['id']}").json() == old


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    service = Service(tmp_path, "--tls-certificate", certificate, "--tls-key", key, workers=0)
    trust = ssl.create_default_context(cafile=certificate)
    service.http = httpx.Client(base_url=service.url.replace("http", "https"), verify=trust, timeout=60)
    with service:
        assert service.http.post("/v1/designs", json=request()).status_code == 202
