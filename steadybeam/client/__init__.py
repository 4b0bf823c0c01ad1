"""Clients for the HTTP service, with the arguments, results and errors of the local library."""

from steadybeam.client.asynchronous import AsyncClient
from steadybeam.client.protocol import Batch, BatchItem, Design, JobError, ServiceError
from steadybeam.client.streams import AsyncStream, Stream
from steadybeam.client.synchronous import Client
from steadybeam.wire.frames import StreamAnswer

__all__ = [
    "AsyncClient",
    "AsyncStream",
    "Batch",
    "BatchItem",
    "Client",
    "Design",
    "JobError",
    "ServiceError",
    "Stream",
    "StreamAnswer",
]
