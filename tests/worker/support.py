"""Real stores for tests that harm one, and requests whose answers can be told apart."""

import shutil

import numpy as np
import redis

from benchmarks.live import Running, free_port
from tests.support import unwire
from worker.embedded import server_binary


class Outside(Running):
    """Debian's Redis 7 where there is one, and otherwise the embedded Valkey."""

    def __init__(self, folder, *flags, environment=None, embedded=False):
        self.port = free_port()
        self.url, self.client = f"redis://127.0.0.1:{self.port}", redis.Redis("127.0.0.1", self.port)
        (folder := folder / f"store-{self.port}").mkdir()
        binary = server_binary() if embedded else shutil.which("redis-server") or server_binary()
        command = [binary, "--bind", "127.0.0.1", "--port", self.port]
        super().__init__([*command, "--save", "", *flags], folder / "log", environment, ready="Ready to accept")

    def allow(self, *rules):
        """The URL of a user with these rules."""
        self.client.execute_command("ACL", "SETUSER", "app", "on", ">pw", *rules)
        return self.url.replace("//", "//app:pw@")


def numbered(number, **changes):
    """A design whose weights say which one it was."""
    return {"covariance": [[1]], "signals": [{"steering_vector": [1], "gain_db": number / 100}]} | changes


def number_of(outcome):
    return round(2000 * np.log10(abs(unwire(outcome["result"]["weights"])[0])))
