"""The worker's one listener: `/metrics`, `/healthz` and `/readyz`."""

import asyncio
from collections.abc import Callable

from aiohttp import web
from prometheus_client import generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from ...connectors.config import split_address
from ...connectors.errors import UsageError
from ...connectors.metrics import WorkerView, build_registry


async def listen(address: str, view: Callable[[], WorkerView]) -> web.AppRunner:
    """Start serving, on the event loop that does the work: if that hangs, so does `/healthz`."""

    async def metrics(_: web.Request) -> web.Response:
        now = view()
        body = await asyncio.to_thread(generate_latest, build_registry(lambda: now))
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        return web.Response(text="ready\n") if view().ready else web.Response(text="recovering\n", status=503)

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, *split_address(address)).start()
    except OSError as error:
        raise UsageError(f"cannot listen on {address}: {error.strerror or error}") from None
    return runner
