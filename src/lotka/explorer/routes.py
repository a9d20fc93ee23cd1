"""The page's files, and its requests. None of this is a public interface."""

from __future__ import annotations

import asyncio
from importlib.util import find_spec
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from lotka.errors import InputError
from lotka.explorer.messages import json_bytes
from lotka.explorer.opening import Opening
from lotka.explorer.pool import Pool
from lotka.formats.examples import example_text, examples

# Not left to `mimetypes`, which on Windows can call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def _files() -> dict[str, Path]:
    """All that is served from disk. A request picks from this table, and never names a path."""
    plotly = find_spec("plotly")  # importing it would take longer than starting the server
    script = Path((plotly and plotly.origin) or "").parent / "package_data" / "plotly.min.js"
    if plotly is None or not script.is_file():
        raise InputError("the explorer draws with the package plotly. Run: pip install plotly")
    folder = Path(__file__).parent / "static"
    own = {path.name: path for path in folder.iterdir() if path.suffix in _TYPES}
    return {**own, script.name: script}


def _start_document(opening: Opening | None) -> bytes:
    gallery = [
        {"name": name, "description": line, "text": example_text(name)}
        for name, line in examples().items()
    ]
    shown = ("name", "text", "values", "is_editable", "notices")
    opened = opening and {key: getattr(opening, key) for key in shown}
    return json_bytes({"opened": opened, "examples": gallery})


def application(opening: Opening | None, pool: Pool) -> Starlette:
    files, start_document = _files(), _start_document(opening)

    async def file(request: Request) -> Response:
        path = files.get(request.path_params.get("name", "index.html"))
        if path is None:
            return PlainTextResponse("There is no such file.", 404)
        return FileResponse(path, media_type=_TYPES[path.suffix])

    async def start(request: Request) -> Response:
        return Response(start_document, media_type="application/json")

    async def job(request: Request) -> Response:
        try:
            body = await request.body()
        except ClientDisconnect:
            return Response(status_code=400)
        answer = pool.submit(request.path_params["channel"], body)
        hanging_up = asyncio.ensure_future(request.receive())
        hanging_up.add_done_callback(lambda _: answer.cancel())
        await asyncio.wait([answer])
        hanging_up.cancel()
        reply = json_bytes({"cancelled": True}) if answer.cancelled() else answer.result()
        return Response(reply, media_type="application/json")

    routes = [
        Route("/", file),
        Route("/start", start),
        Route("/jobs/{channel}", job, methods=["POST"]),
        Route("/{name}", file),
    ]
    return Starlette(routes=[Mount("/{token}", routes=routes)])
