"""Listening on loopback, until a signal ends it."""

from __future__ import annotations

import asyncio
import errno
import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from lotka.errors import InputError
from lotka.explorer.guard import Guard
from lotka.explorer.opening import Opening
from lotka.explorer.pool import Limits, Pool
from lotka.explorer.routes import application

_LOOPBACK = "127.0.0.1"


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, pool: Pool) -> None:
        super().__init__(config)
        self._pool = pool

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._pool.cancel_all()  # or it would wait for the computations to end
        await super().shutdown(sockets)


def serve(opening: Opening | None, port: int, announce: Callable[[str], None]) -> None:
    """Serve the page on `port`, or on any if that is 0. `announce` gets the address."""
    with _listener(port) as listener:
        asyncio.run(_serve(opening, listener, announce))


def _listener(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError(f"--port is a number from 1 to 65535; got {port}.")
    # Only if the protocol is named does asyncio turn off Nagle's delay, 40 ms on every reply.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # on Windows this would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((_LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        cause = "it is in use" if error.errno == errno.EADDRINUSE else str(error.strerror).lower()
        raise InputError(
            f"cannot listen on port {port}: {cause}. Leave out --port to get a free one."
        ) from None
    return listener


async def _serve(
    opening: Opening | None, listener: socket.socket, announce: Callable[[str], None]
) -> None:
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    async with Pool(opening, Limits()) as pool:
        config = uvicorn.Config(
            Guard(application(opening, pool), port, token),
            lifespan="off",
            ws="none",
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=120,
            timeout_graceful_shutdown=2,
        )
        announce(f"http://{_LOOPBACK}:{port}/{token}/")
        await _Server(config, pool).serve([listener])
