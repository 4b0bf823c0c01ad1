"""How the service is set up. Each field is a flag of `steadybeam serve`, and a STEADYBEAM_ variable."""

from dataclasses import dataclass, field

from service.cores import usable_cores


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 8000
    data_dir: str = "steadybeam-data"
    workers: int = min(usable_cores(), 4)
    threads: int = 1
    redis_url: str | None = field(default=None, repr=False)
    api_key: str | None = field(default=None, repr=False)
    allow_unauthenticated: bool = False
    tls_certificate: str | None = None
    tls_key: str | None = None
    retention_seconds: float = 86_400
    timeout_seconds: float = 600
    grace_seconds: float = 5
    max_queue: int = 10_000
    max_streams: int = 64
    stream_memory_mb: int = 512
    stream_idle_seconds: float = 60
    max_body_mb: float = 128
    store_memory_mb: int = 2048
    fsync: str = "everysec"
