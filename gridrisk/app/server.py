"""The page's server. It keeps the user's choices and files, and passes jobs to the worker."""

import asyncio
import json
import secrets
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route

from gridrisk.app import page
from gridrisk.app.guard import HOST, Guard
from gridrisk.app.uploads import DOWNLOADS, Uploads
from gridrisk.app.worker import Stopped, Worker
from gridrisk.common.errors import InputError
from gridrisk.files import opening
from gridrisk.files.staging import private_folder

if TYPE_CHECKING:
    from gridrisk.app.study import Commands

STEPS = ("load", "names", "storm", "plan", "take")
_MAX_CHOICES_BYTES = 10**6
# The report runs its own scripts, but as a stranger to the app.
_REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads"


class App:
    """One user's work: what is chosen, what was dropped, and the worker that answers."""

    def __init__(self, worker: Worker, folder: Path, network: str | None, port: int) -> None:
        token = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/{token}/"
        self.folder, self.worker = folder, worker
        self.compile_ahead = worker.compile_ahead
        self._given = network and Path(network).name
        self._uploads = Uploads(folder)
        self._choices: dict[str, Any] = {}
        routes = [
            Route("/state", self._state),
            Route("/choices", self._remember, methods=["PUT"]),
            Route("/drops", self._begin_drop, methods=["POST"]),
            Route("/drops/{number:int}", self._upload, methods=["PUT"]),
            Route("/jobs/{step}", self._job, methods=["POST"]),
            Route("/progress", self._progress),
            Route("/cancel", self._cancel, methods=["POST"]),
            Route("/downloads/{batch}/{name}", self._download),
            Route("/", self._asset),
            Route("/{name}", self._asset),
        ]
        handlers: Any = {InputError: _refused, ClientDisconnect: _refused}
        site = Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)
        self.asgi = Guard(site, port, token)

    async def _asset(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if (text := page.asset(name)) is None:
            raise HTTPException(404)
        return Response(text, media_type=page.TYPES[name.rpartition(".")[2]])

    async def _state(self, _: Request) -> Response:
        limits = {"bytes": opening.MAX_FILE_BYTES, "files": opening.MAX_ZIP_MEMBERS}
        return JSONResponse({"choices": self._choices, "given": self._given, "limits": limits})

    async def _remember(self, request: Request) -> Response:
        self._choices = await _document(request)
        return JSONResponse({})

    async def _begin_drop(self, request: Request) -> Response:
        keep = (await _document(request)).get("keep")
        numbers = [n for n in keep if isinstance(n, int)] if isinstance(keep, list) else []
        return JSONResponse({"number": self._uploads.begin(numbers)})

    async def _upload(self, request: Request) -> Response:
        name = request.query_params.get("name", "")
        await self._uploads.add(request.path_params["number"], name, request.stream())
        return JSONResponse({})

    async def _job(self, request: Request) -> Response:
        if (step := request.path_params["step"]) not in STEPS:
            raise HTTPException(404)
        choices = await _document(request)

        def run() -> str:
            try:
                return self.worker.run(step, choices)
            except Stopped:
                return '{"stopped": true}'

        return Response(await run_in_threadpool(run), media_type="application/json")

    async def _progress(self, _: Request) -> Response:
        return JSONResponse(self.worker.progress)

    async def _cancel(self, _: Request) -> Response:
        self.worker.cancel()
        return JSONResponse({})

    async def _download(self, request: Request) -> Response:
        wanted = request.path_params["batch"], request.path_params["name"]
        for path in (self.folder / DOWNLOADS).glob("*/*"):
            if path.parts[-2:] != wanted:
                continue
            # Left to guess, Windows asks its registry, where Excel has made a CSV file a workbook.
            if path.suffix == ".html" and "open" in request.query_params:
                policy = {"Content-Security-Policy": _REPORT_POLICY}
                return FileResponse(path, headers=policy, media_type="text/html")
            return FileResponse(path, filename=path.name, media_type="application/octet-stream")
        raise HTTPException(404, "Later results have replaced this file.")


async def _document(request: Request) -> dict[str, Any]:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > _MAX_CHOICES_BYTES:
            raise InputError("The page sent more choices than it can have made. Reload it.")
    try:
        document = json.loads(body)
        json.dumps(document, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError("The page sent something that is not understood. Reload it.")
    return document


async def _refused(_: Request, error: Exception) -> Response:
    return JSONResponse({"error": str(error)}, 400)


@contextmanager
def running(commands: "Commands", network: str | None = None, port: int = 0) -> Iterator[App]:
    """Serve the app on this machine alone; on leaving, remove all that it wrote."""
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(port))
        folder = stack.enter_context(private_folder("gridrisk-app-"))
        worker = Worker(commands, folder, network)
        app = App(worker, folder, network, listener.getsockname()[1])
        config = uvicorn.Config(
            app.asgi,
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=_serve, args=(server, listener), daemon=True)
        thread.start()
        try:
            yield app
        finally:
            worker.close()
            server.should_exit = True
            thread.join()


def _serve(server: uvicorn.Server, listener: socket.socket) -> None:
    # Windows' usual loop prints a traceback when a browser drops a connection.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))


def _listen(port: int) -> socket.socket:
    # With the protocol named, asyncio sends small answers at once, and not 40 ms later.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if sys.platform == "win32":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
    else:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((HOST, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror or error}. Choose another, or "
            "--port 0 for any that is free."
        ) from error
    return listener
