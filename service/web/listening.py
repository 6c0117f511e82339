"""Opens a web server's port, to this computer only."""

import os

from aiohttp import web

from service.errors import ServiceError


async def listen(runner: web.AppRunner, port: int, what: str, flag: str) -> str:
    """Returns `HOST:PORT`. A `port` of 0 picks a free one. `what` is served, and `flag` sets its port."""
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", port).start()
    except OSError as error:
        await runner.cleanup()
        cause = os.strerror(error.errno) if error.errno else error
        raise ServiceError(
            f"cannot serve {what} on port {port} ({cause}). Choose another with {flag}; 0 picks a free one."
        ) from error
    return f"127.0.0.1:{runner.addresses[0][1]}"
