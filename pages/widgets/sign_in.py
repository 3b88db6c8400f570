"""The password in front of every address: pages, their socket, downloads and uploads."""

import asyncio
import functools
import hashlib
import html
import re
import secrets
import time
from contextlib import suppress
from pathlib import Path
from string import Template
from typing import ClassVar
from urllib.parse import parse_qsl, quote

from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_FORM = Template((Path(__file__).parents[2] / "assets" / "sign_in.html").read_text("utf-8"))
_COOKIE = "eegx_visit"
_VISIT_S = 12 * 3600
_MOST_TRIES, _MOST_TRIES_OF_ALL, _TRIES_WITHIN_S = 5, 30, 60
_LONGEST_FORM = 8192
_LOOK_EVERY_S = 1
_CLOSE = {"type": "websocket.close", "code": 1008}
_HEADERS = {"Cache-Control": "no-store", "X-Frame-Options": "DENY"}


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()


class Gate:
    """ASGI middleware. Visits are kept in memory, so a restart signs everyone out."""

    in_use: ClassVar[bool] = False

    def __init__(self, app: ASGIApp, password: str) -> None:
        self._app, self._password = app, _digest(password)
        self._visits: dict[bytes, float] = {}
        self._failures: list[tuple[str, float]] = []
        Gate.in_use = True

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        visitor = HTTPConnection(scope)
        visit = _digest(visitor.cookies.get(_COOKIE, ""))
        origin = visitor.headers.get("origin")
        from_here = origin is None or origin.partition("://")[2] == visitor.headers.get("host")
        admitted = from_here and self._goes_on(visit)
        if scope["type"] == "websocket" and not admitted:
            return await send(_CLOSE)
        if scope["type"] == "websocket":
            return await self._app(scope, functools.partial(self._hear, visit, receive, send), send)
        if scope["path"] == "/sign-out" and scope["type"] == "http":
            self._visits.pop(visit, None)
            answer: ASGIApp = RedirectResponse("/", 303, _HEADERS)
        elif scope["path"] == "/sign-in" and scope.get("method") == "POST" and from_here:
            answer = await self._sign_in(Request(scope, receive))
        elif admitted:
            answer = self._app
        else:
            query = scope["query_string"].decode("latin-1")
            answer = _form(quote(scope["path"]) + (f"?{query}" if query else ""))
        return await answer(scope, receive, send)

    def _goes_on(self, visit: bytes) -> bool:
        return self._visits.get(visit, 0) > time.time()

    async def _hear(self, visit: bytes, receive: Receive, send: Send) -> Message:
        """An open tab's next message. Once its visit has ended, the socket closes instead."""
        message = asyncio.ensure_future(receive())
        try:
            while self._goes_on(visit) and not message.done():
                await asyncio.wait([message], timeout=_LOOK_EVERY_S)
            if self._goes_on(visit):
                return message.result()
        finally:
            message.cancel()
        # The tab may have gone by itself in the meantime.
        with suppress(RuntimeError, OSError):
            await send(_CLOSE)
        return {"type": "websocket.disconnect", "code": _CLOSE["code"]}

    async def _sign_in(self, request: Request) -> Response:
        body = b""
        async for part in request.stream():
            if len(body := body + part) > _LONGEST_FORM:
                return _form("/", "That is too long for a password.", 413)
        fields = dict(parse_qsl(body.decode(errors="replace")))
        wanted = fields.get("next", "")
        onward = wanted if re.fullmatch(r"/(?!sign-)[\w-]*(\?[!-~]*)?", wanted) else "/"
        now, who = time.time(), request.client.host if request.client else ""
        self._failures = [(host, at) for host, at in self._failures if now - at < _TRIES_WITHIN_S]
        own = sum(host == who for host, _ in self._failures)
        # From this computer or through a proxy, a visitor can claim any address.
        if own >= _MOST_TRIES or len(self._failures) >= _MOST_TRIES_OF_ALL:
            return _form(onward, "Too many wrong passwords. Wait a minute, then try again.", 429)
        if not secrets.compare_digest(_digest(fields.get("password", "")), self._password):
            self._failures.append((who, now))
            return _form(onward, "That is not the password. Ask whoever runs this server.")
        token = secrets.token_urlsafe(32)
        self._visits = {visit: end for visit, end in self._visits.items() if end > now}
        self._visits[_digest(token)] = now + _VISIT_S
        response = RedirectResponse(onward, 303, _HEADERS)
        secure = request.scope["scheme"] == "https"
        response.set_cookie(_COOKIE, token, httponly=True, samesite="lax", secure=secure)
        return response


def _form(onward: str, message: str = "", status: int = 401) -> Response:
    page = _FORM.substitute(next=html.escape(onward), message=message)
    return HTMLResponse(page, status, _HEADERS)
