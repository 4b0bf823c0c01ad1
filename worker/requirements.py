"""What the service needs of its store, checked when it starts."""

from collections.abc import Iterator
from typing import Any

import redis

from worker.processes import StartupError

OLDEST_REDIS = 7
# Each command that the service or RQ sends, with arguments that stand for its keys and channels.
COMMANDS = (
    "blmove rq:queue:x rq:queue:x LEFT RIGHT 1", "del rq:job:x sb:x", "discard", "evalsha x 0", "exec",
    "exists rq:job:x sb:x", "expire rq:worker:x 1", "get sb:x", "hdel sb:x x", "hexists sb:x x", "hget sb:x x",
    "hgetall rq:job:x", "hgetall sb:x", "hincrby sb:x x 1", "hincrbyfloat sb:x x 1", "hmget sb:x x",
    "hset rq:job:x x x", "hset sb:x x x", "hvals sb:x", "info", "llen rq:queue:x",
    "lmove rq:queue:x rq:queue:x LEFT RIGHT", "lpos rq:queue:x x", "lpush rq:queue:x x", "lrange rq:queue:x 0 0",
    "lrem rq:queue:x 1 x", "multi", "ping", "publish sb:changed x", "rpush rq:queue:x x", "sadd rq:queues x",
    "script load x", "set sb:x x", "srem rq:workers x", "subscribe sb:changed", "time", "type rq:job:x", "type sb:x",
    "unlink sb:x", "unwatch", "watch sb:x", "zadd sb:x 0 x", "zcard sb:x", "zrange sb:x 0 0", "zrem sb:x x",
    "zrevrangebylex sb:x + -",
)  # fmt: skip
_CURE = "grant the user ~sb:* ~rq:* &sb:* and those commands, as with ACL SETUSER NAME ~sb:* ~rq:* &sb:* +@all"
# It writes nothing, so that a replica or a full store answers too.
_DENIED = """#!lua flags=no-writes,allow-stale
local denied = {}
for _, command in ipairs(ARGV) do
  local words = {}
  for word in string.gmatch(command, '%S+') do table.insert(words, word) end
  local known, allowed = pcall(redis.acl_check_cmd, unpack(words))
  if not (known and allowed) then table.insert(denied, command) end
end
return denied
"""


def check(client: Any) -> list[str]:
    """Warnings about a store that will do. Raises `StartupError` for one that will not."""
    try:
        about = client.info()
        if int(str(about["redis_version"]).split(".")[0]) < OLDEST_REDIS:
            version = about["redis_version"]
            raise StartupError(f"the store is Redis {version}; Redis {OLDEST_REDIS} or later, or Valkey, is needed")
        if about.get("cluster_enabled"):
            raise StartupError("the store is a cluster; a single primary is needed")
        denied = [command.decode() for command in client.register_script(_DENIED)(args=COMMANDS)]
    except redis.AuthenticationError as error:
        raise StartupError(f"the store at --redis-url refused us: {error}") from None
    except redis.ResponseError as error:
        raise StartupError(f"the store at --redis-url refused us: {error}; {_CURE}") from None
    if denied:
        names = dict.fromkeys(map(_describe, denied))
        raise StartupError(f"the store does not allow {', '.join(names)}: {_CURE}")
    return list(_risks(about))


def _describe(command: str) -> str:
    name, *arguments = command.split()
    return f"{name.upper()} on the channel sb:changed" if "sb:changed" in arguments else name.upper()


def _risks(about: dict[str, Any]) -> Iterator[str]:
    if about.get("maxmemory_policy", "noeviction") != "noeviction":
        yield f"maxmemory-policy is {about['maxmemory_policy']}, so it may evict accepted jobs: set noeviction"
    if not about.get("aof_enabled"):
        yield "it keeps no append-only file, so a restart loses accepted jobs: set appendonly yes"
    if not about.get("maxmemory"):
        yield "it has no maxmemory, so jobs are accepted until its machine runs out of memory: set one"
    if about.get("role") == "slave":
        yield "it is a replica, so no job is accepted until this address leads to the primary"
