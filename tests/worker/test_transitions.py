"""No transition is ever half done: each is run with each command denied in turn, and each key of the wrong type."""

import subprocess
from contextlib import suppress

import orjson
import pytest
import redis

from benchmarks.live import COMMAND, Service, clean_environment, eventually
from tests.support import accepted, awaited, lines, solved
from tests.worker.support import Outside, number_of, numbered
from worker import records, requirements
from worker.store import Store
from worker.submission import Submitter

DESIGN, BATCH, LATER = "d" * 32, "b" * 32, "e" * 32
COMMANDS = sorted({command.split()[0] for command in requirements.COMMANDS} - {"script", "evalsha"})
# Counts and clocks, on which no job's fate depends.
INCIDENTAL = (b"sb:metrics", b"sb:tick", b"sb:paused", b"sb:reserved")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Outside(tmp_path_factory.mktemp("transitions")) as running:
        yield running


def submit(store, job_id, kind, body):
    Submitter(store, 1000, 1000, 10).submit(job_id, kind, orjson.dumps(body), job_id)


def take(store, worker, queue, job_id):
    store.call("dequeue", worker, queue)
    store.call("claim", worker, queue, job_id, 0)


TRANSITIONS = {
    "submit": lambda store: submit(store, "f" * 32, "design", numbered(1)),
    "submit a batch": lambda store: submit(store, "f" * 32, "batch", {"designs": [numbered(1)] * 2}),
    "claim": lambda store: store.call("claim", "c", "designs", LATER, 0),
    "finish": lambda store: store.call("finish", "a", DESIGN, "succeeded", b"{}", b'{"x": 1}'),
    "end a batch": lambda store: store.call("progress", "b", BATCH, 0, 9, 0, b'{"x": 1}', 0, "succeeded", b"{}"),
    "cancel": lambda store: store.call("cancel", LATER),
    "delete": lambda store: store.call("delete", DESIGN),
    "requeue": lambda store: store.call("retire", "a", "lost"),
    "blame": lambda store: store.call("retire", "b", "lost"),
    "reissue": lambda store: store.call("reissue", "designs", LATER, 0, "data", "x"),
}


def prepare(server):
    """A running design, a running batch of one whose worker has died twice, and a waiting design."""
    server.client.flushall()
    store = Store(server.url)
    submit(store, DESIGN, "design", numbered(0))
    submit(store, BATCH, "batch", {"designs": [numbered(0)]})
    submit(store, LATER, "design", numbered(1))
    take(store, "a", "designs", DESIGN)
    take(store, "b", "batches", BATCH)
    store.redis.hset(records.key(BATCH), "losses:0", 2)


def state(client):
    """Every key, without times."""

    def fields(key):
        timeless = (b"_at", b"deadline")
        return {name: name.endswith(timeless) or value for name, value in client.hgetall(key).items()}

    readers = {b"hash": fields, b"list": lambda key: client.lrange(key, 0, -1), b"set": client.smembers}
    readers |= {b"zset": lambda key: sorted(client.zrange(key, 0, -1)), b"string": client.get}
    return {key: readers[client.type(key)](key) for key in client.scan_iter() if key not in INCIDENTAL}


@pytest.mark.parametrize("name", TRANSITIONS)
def test_a_denied_command_leaves_all_or_nothing(server, name):
    prepare(server)
    before = state(server.client)
    TRANSITIONS[name](Store(server.url))
    after, refused = state(server.client), 0
    assert after != before
    for command in COMMANDS:
        prepare(server)
        store = Store(server.allow("~*", "&*", "+@all", f"-{command}"))
        try:
            TRANSITIONS[name](store)
        except redis.RedisError:
            refused += 1
            assert state(server.client) == before, command
            server.allow("+@all")
            TRANSITIONS[name](store)
        assert state(server.client) == after, command
    assert refused >= 4


@pytest.mark.parametrize("name", TRANSITIONS)
def test_a_key_of_the_wrong_type_leaves_all_or_nothing(server, name):
    prepare(server)
    TRANSITIONS[name](Store(server.url))
    after = state(server.client)
    for key in [*(key for key in after if key.startswith((b"sb:index", b"sb:expiry", b"sb:leases"))), b"sb:metrics"]:
        prepare(server)
        server.client.set(key, "spoilt")
        before, expected = state(server.client), after | ({} if key in INCIDENTAL else {key: b"spoilt"})
        try:
            TRANSITIONS[name](Store(server.url))
        except redis.RedisError:
            expected = before
        assert state(server.client) == expected, key


def test_only_the_design_that_is_due_is_stored(server):
    server.client.flushall()
    store = Store(server.url)
    submit(store, BATCH, "batch", {"designs": [numbered(0)] * 192})
    take(store, "b", "batches", BATCH)
    for results in ([0, "failed", "zero"], [0, "succeeded", "again", 2, "succeeded", "early", 1, "succeeded", "one"]):
        store.call("progress", "b", BATCH, 0, 9, 0, b"{}", *results)
    stored = store.redis.hmget(records.key(BATCH), "item:0", "item:1", "item:2", "succeeded", "failed")
    assert stored == [b"zero", b"one", None, b"1", b"1"]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (["resetchannels"], "SUBSCRIBE on the channel"),
        (["-blmove"], "BLMOVE"),
        (["-evalsha"], "evalsha"),
        (["resetkeys", "~sb:*"], "LPUSH"),
    ],
)
def test_a_store_that_lacks_something_is_refused_with_the_cure(server, rules, words):
    url = server.allow("~*", "&*", "+@all", *rules)
    done = subprocess.run(
        [COMMAND, "worker", "--redis-url", url], capture_output=True, text=True, env=clean_environment(), timeout=60
    )
    assert done.returncode == 1
    assert words in done.stderr
    assert "&sb:*" in done.stderr
    assert "pw" not in done.stderr.split()


def test_the_stated_needs_suffice_and_each_may_be_withdrawn_for_a_while(server, tmp_path):
    server.client.flushall()
    server.client.execute_command("ACL", "LOG", "RESET")
    url = server.allow(
        "resetkeys",
        "~sb:*",
        "~rq:*",
        "resetchannels",
        "&sb:*",
        "-@all",
        "+evalsha",
        "+script",
        *(f"+{c}" for c in COMMANDS),
    )
    with Service(tmp_path, "--redis-url", url) as service:
        http = service.http
        assert {"maxmemory", "append-only"} <= {
            w for e in service.events() for w in e.get("cause", "").replace(",", "").split()
        }
        assert number_of({"result": solved(http, numbered(7))}) == 7
        assert http.get("/metrics").is_success and http.get("/v1/designs").is_success
        # redis-py introduces itself, and does not mind a refusal.
        assert {entry["object"] for entry in server.client.acl_log()} <= {"client|setinfo", "client"}
        slow = {"model": "wasserstein"}
        signal = {
            "steering_vector": [1],
            "uncertainty": slow,
            "calibration": {"mismatch_samples": [[k * 1e-9] for k in range(9)]},
        }
        designs = [{"covariance": [[1]], "signals": [signal | {"gain_db": number / 100}]} for number in range(300)]
        batch_id = accepted(http, {"designs": designs}, "batches")
        for command in COMMANDS:
            server.allow(f"-{command}")
            denials = sum(entry["count"] for entry in server.client.acl_log())
            with suppress(TimeoutError):
                eventually(
                    lambda before=denials: sum(entry["count"] for entry in server.client.acl_log()) > before, 0.2
                )
            server.allow(f"+{command}")
        assert awaited(http, batch_id, "batches")["succeeded"] == 300
        assert [(line["index"], number_of(line)) for line in lines(http, batch_id)] == [(n, n) for n in range(300)]
