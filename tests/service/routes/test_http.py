"""What RFC 9110 and RFC 7240 ask of any HTTP service."""

import gzip
import json
import zlib

import pytest

from benchmarks.scenes import slow_request
from tests.support import accepted, ended, problem, request

BODY = json.dumps(request()).encode()


def post(http, content, coding):
    return http.post("/v1/designs?wait=60", content=content, headers={"Content-Encoding": coding})


@pytest.mark.parametrize(
    ("coding", "content"),
    [
        ("gzip", gzip.compress(BODY, mtime=0)),
        ("GZIP", gzip.compress(BODY[:99], mtime=0) + gzip.compress(BODY[99:], mtime=0)),
        ("deflate, gzip", gzip.compress(zlib.compress(BODY), mtime=0)),
        ("identity", BODY),
    ],
    ids=range(4),
)
def test_a_compressed_body_is_the_same_request(http, coding, content):
    assert post(http, content, coding).json()["result"]["weights"] == ended(http, request())["result"]["weights"]


def test_a_bad_compressed_body_is_named(http):
    assert problem(post(http, gzip.compress(b" " * (129 << 20), 1), "gzip"), 413)["code"] == "body_too_large"
    for content in (gzip.compress(BODY)[:-9], BODY):
        assert problem(post(http, content, "gzip"), 400)["code"] == "invalid_encoding"
    assert "Content-Encoding: gzip" in problem(post(http, gzip.compress(BODY), ""))["detail"]
    refused = post(http, BODY, "br")
    assert (problem(refused, 415)["code"], refused.headers["accept-encoding"]) == (
        "unsupported_encoding",
        "gzip, deflate",
    )


def test_head_is_get_without_the_body(http):
    job, endless = ended(http, request()), accepted(http, {"designs": [slow_request(1024)]}, "batches")
    for path in ("/healthz", "/readyz", "/", f"/v1/designs/{job['id']}", "/v1/designs/unknown"):
        head, whole = http.head(path), http.get(path)
        assert (head.status_code, head.content) == (whole.status_code, b"")
        assert int(head.headers["content-length"]) == len(whole.content)
    assert http.head(f"/v1/batches/{endless}/results").status_code == 200
    assert http.delete(f"/v1/batches/{endless}", timeout=10).status_code == 204


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/designs", "GET, HEAD, POST"),
        ("/v1/batches/x", "DELETE, GET, HEAD"),
        ("/v1/evaluations", "POST"),
        ("/", "GET, HEAD"),
    ],
)
def test_allow_lists_every_method(http, path, allowed):
    assert http.put(path).headers["allow"] == allowed


@pytest.mark.parametrize(
    ("preferences", "status"),
    [(["respond-async", "wait=60"], 200), (["wait=0", "wait=60"], 202), (['note="a, wait=60"', "no-wait=60"], 202)],
)
def test_the_first_wait_among_all_preferences_counts(http, preferences, status):
    assert http.post("/v1/designs", content=BODY, headers=[("Prefer", p) for p in preferences]).status_code == status
