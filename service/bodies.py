"""A request's body, inflated if it is compressed, and refused as soon as it passes the size limit."""

import zlib

from fastapi import Request

from service.problems import Problem

_CODINGS = {"gzip": zlib.MAX_WBITS | 16, "x-gzip": zlib.MAX_WBITS | 16, "deflate": zlib.MAX_WBITS}


async def receive(request: Request, limit_mb: float) -> bytes:
    size, parts = 0, []
    if int(request.headers.get("content-length", 0)) > limit_mb * 2**20:
        raise _too_large(limit_mb)
    async for part in request.stream():
        parts.append(part)
        if (size := size + len(part)) > limit_mb * 2**20:
            raise _too_large(limit_mb)
    return b"".join(parts)


def codings(request: Request) -> list[str]:
    """The content codings, in the order in which they were applied."""
    names = [name.strip().lower() for name in ",".join(request.headers.getlist("content-encoding")).split(",")]
    names = [name for name in names if name not in ("", "identity")]
    if len(names) > 2 or not set(names) <= _CODINGS.keys():
        detail = "the body's Content-Encoding is not supported: send it plain, or as gzip or deflate"
        raise Problem(415, "unsupported_encoding", detail, {"Accept-Encoding": "gzip, deflate"})
    return names


def inflate(data: bytes, applied: list[str], limit_mb: float) -> bytes:
    for coding in reversed(applied):
        parts, room = [], int(limit_mb * 2**20)
        while data:  # gzip allows several members in a row
            inflater = zlib.decompressobj(_CODINGS[coding])
            try:
                parts.append(inflater.decompress(data, room + 1))
            except zlib.error:
                raise Problem(400, "invalid_encoding", f"the body is not valid {coding}") from None
            if (room := room - len(parts[-1])) < 0:
                raise _too_large(limit_mb)
            if not inflater.eof or len(parts) > 10_000:
                raise Problem(400, "invalid_encoding", f"the body's {coding} stream is cut short or in too many parts")
            data = inflater.unused_data
        data = b"".join(parts)
    return data


def _too_large(limit_mb: float) -> Problem:
    return Problem(413, "body_too_large", f"the body is over the limit of {limit_mb:g} MB (--max-body-mb)")
