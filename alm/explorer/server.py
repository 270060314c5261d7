"""The routes, behind a guard, on a socket that only this machine can reach."""

import asyncio
import json
import secrets
import socket
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from functools import partial
from threading import Event, Thread
from typing import TypeVar

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    Response,
    StreamingResponse,
)
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alm.explorer import answers
from alm.explorer.answers import Answer, OnePin, Pins, WhatIf
from alm.explorer.choices import Sent
from alm.explorer.exploration import Exploration
from alm.explorer.page import FILES, read_file, render
from alm.study.execution.progress import Progress
from alm.study.failures import RunError
from reports.errors import ReportError
from scenarios.errors import InputError

Asked = TypeVar("Asked", bound=Sent)
Endpoint = Callable[[Request], Awaitable[Response]]

LOOPBACK = "127.0.0.1"
_REFUSALS = (InputError, ReportError, RunError)
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; connect-src 'self'; form-action 'none'; base-uri 'none'"
)
_ON_EVERY_RESPONSE = [
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"no-referrer"),
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
]


class Listener:
    """A port on loopback, claimed before the study is prepared. 0 is any that is free."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"Port {port} is in use, or is not allowed. Choose another, or leave out --port."
            ) from error
        self.port: int = self._socket.getsockname()[1]
        self._token = secrets.token_urlsafe(24)
        self._server: uvicorn.Server | None = None

    @property
    def url(self) -> str:
        """The page's address. Whoever has it can see the fund's figures."""
        return f"http://{LOOPBACK}:{self.port}/{self._token}/"

    def serve(self, exploration: Exploration) -> None:
        """Answer until Ctrl-C, or `stop`."""
        routes = Starlette(routes=[Mount(f"/{self._token}", routes=_routes(exploration))])
        config = uvicorn.Config(
            _Guard(routes, self.port, self._token),
            lifespan="off",
            ws="none",
            log_level="critical",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        if self._server:
            self._server.should_exit = True


class _Guard:
    """Lets in only requests that name this server, come from its own page, and have the token.

    The host stops a web site whose name has been pointed at loopback; the token, other users and
    programs on this machine. It is in the path, so that no cookie carries it to another port.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token.encode()
        self.hosts = {f"{LOOPBACK}:{port}", f"localhost:{port}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_ON_EVERY_RESPONSE]
            await send(message)

        refused = PlainTextResponse("Open the address that `alm explore` printed.", 403)
        await (self.app if self._admits(scope) else refused)(scope, receive, with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers, offered = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        host = headers.get("host")
        return (
            host in self.hosts
            and headers.get("origin") in (None, f"http://{host}")
            and secrets.compare_digest(offered.encode(errors="replace"), self.token)
        )


def _routes(exploration: Exploration) -> list[Route]:
    page = render(exploration)

    def views(asked: Pins, progress: Progress) -> Answer:
        world = exploration.world(asked.views, progress)
        for done, pin in enumerate([world.current, *asked.pins]):
            progress("Projecting the mixes", done, len(asked.pins) + 1)
            world.trial(pin)
        return {}

    def write_paper(asked: Pins, progress: Progress) -> Answer:
        return {"file": str(exploration.write_paper(asked.pins, asked.views, progress).resolve())}

    def paper(_: Request) -> Response:
        if exploration.paper and exploration.paper.is_file():
            return FileResponse(exploration.paper)
        return PlainTextResponse("There is no paper yet. Write one from the explorer.", 404)

    def file(name: str, _: Request) -> Response:
        return Response(read_file(name), media_type=FILES[name].media_type)

    posted = {
        "what-if": _quick(WhatIf, partial(answers.what_if, exploration)),
        "comparison": _quick(Pins, partial(answers.comparison, exploration)),
        "toml": _quick(OnePin, partial(answers.toml, exploration)),
        "views": _slow(Pins, views),
        "paper": _slow(Pins, write_paper),
    }
    return [
        Route("/", lambda _: HTMLResponse(page, headers={"content-security-policy": _POLICY})),
        Route("/report.html", paper),
        *(Route(f"/{name}", partial(file, name)) for name in FILES),
        *(Route(f"/{name}", each, methods=["POST"]) for name, each in posted.items()),
    ]


def _attempt(work: Callable[[], Answer]) -> tuple[Answer, int]:
    """Return the answer or the reason that there is none, with its status."""
    try:
        return work(), 200
    except ValidationError:
        return {"problem": "The request is not one that the page makes. Reload the page."}, 400
    except _REFUSALS as error:
        return answers.refusal(error), 422
    except Exception as error:
        traceback.print_exc()
        cause = f"{type(error).__name__}: {error}"
        return {"problem": f"This is a fault in longevity-alm ({cause}). Please report it."}, 500


def _quick(form: type[Asked], answer: Callable[[Asked], Answer]) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        body = await request.body()
        found = await run_in_threadpool(_attempt, lambda: answer(form.model_validate_json(body)))
        return JSONResponse(*found)

    return endpoint


def _slow(form: type[Asked], job: Callable[[Asked, Progress], Answer]) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        body = await request.body()
        lines = _reported(lambda progress: job(form.model_validate_json(body), progress))
        return StreamingResponse(lines, media_type="application/x-ndjson")

    return endpoint


class _AbandonedError(BaseException):
    """Nobody waits for this job any more."""


async def _reported(job: Callable[[Progress], Answer]) -> AsyncIterator[str]:
    """Yield a line of JSON for each step, and then the answer. A job that is left stops."""
    loop, events, left = asyncio.get_running_loop(), asyncio.Queue[Answer](), Event()

    def post(event: Answer) -> None:
        if left.is_set():
            raise _AbandonedError
        loop.call_soon_threadsafe(events.put_nowait, event)

    def progress(step: str, done: int, total: int | None, /) -> None:
        post({"step": step, "done": done, "total": total})

    def work() -> None:
        with suppress(_AbandonedError):
            post(_attempt(partial(job, progress))[0])

    Thread(target=work, daemon=True).start()  # so that Ctrl-C does not wait for it
    try:
        while "step" in (event := await events.get()):
            yield json.dumps(event) + "\n"
        yield json.dumps(event) + "\n"
    finally:
        left.set()
