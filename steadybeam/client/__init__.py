"""Clients for the HTTP service, with the arguments, results and errors of the local library."""

from steadybeam.client.asynchronous import AsyncClient
from steadybeam.client.protocol import Batch, BatchItem, Design, JobError, ServiceError
from steadybeam.client.synchronous import Client

__all__ = ["AsyncClient", "Batch", "BatchItem", "Client", "Design", "JobError", "ServiceError"]
