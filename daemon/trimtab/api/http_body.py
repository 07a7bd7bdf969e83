"""A request's body, unpacked no further than the listener's limit."""

import zlib

from aiohttp import web

from trimtab.engine.tasks import in_thread
from trimtab_adapters.text.padding import most_unpacked
from trimtab_model import InputError

_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_PIECE = 2**20


async def read_body(request: web.Request) -> bytes:
    limit = request.client_max_size
    if (request.content_length or 0) > limit:
        raise web.HTTPRequestEntityTooLarge(limit, request.content_length or 0)
    encoding = request.headers.get("Content-Encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip", "deflate"):
        raise web.HTTPUnsupportedMediaType(text="a body may be compressed with gzip or deflate")
    body = await request.read()
    if encoding == "identity":
        return body
    return await in_thread(_inflated, body, min(limit, most_unpacked(body[:4], len(body))))


def _inflated(packed: bytes, limit: int) -> bytes:
    # Some clients send deflate without the header that HTTP asks for.
    has_header = packed.startswith(b"\x1f\x8b") or int.from_bytes(packed[:2]) % 31 == 0
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB if has_header else -zlib.MAX_WBITS)
    pieces, size = [], 0
    try:
        while piece := inflater.decompress(packed, _PIECE):
            if (size := size + len(piece)) > limit:
                raise web.HTTPRequestEntityTooLarge(limit, size)
            pieces.append(piece)
            packed = inflater.unconsumed_tail
    except zlib.error as error:
        raise InputError(f"the compressed body is damaged ({error})") from None
    if not inflater.eof or inflater.unused_data:
        raise InputError("the compressed body is cut short, or has more after its end")
    return b"".join(pieces)
