"""The studio's addresses, all under its token."""

import json
import re
from asyncio import Lock
from collections.abc import Awaitable, Callable
from importlib.resources import files

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route

from smaf_author.outputs.outcome import unexpected
from smaf_author.request.phone_table import PHONES
from smaf_author.studio.quoting import shell_name
from smaf_author.studio.workbench import SupersededError, Workbench
from smaf_formats.display import printable
from smaf_formats.errors import InputError, SmafError
from smaf_formats.model.general_midi import PROGRAM_NAMES
from smaf_formats.targets.table import TARGETS

MAX_UPLOAD_BYTES = 200 * 1024 * 1024
TOO_LARGE = "the file is over the studio's limit of 200 MiB; cut it first, or use the command line"
_MAX_SETTINGS_BYTES = 64 * 1024
_OWN, _SHARED = files("smaf_author.studio") / "page", files("smaf_author.report") / "templates"
_ASSETS = {file.name: file for file in (*_OWN.iterdir(), _SHARED / "report.css", _SHARED / "roll.js")}
_ASSETS[""] = _ASSETS.pop("studio.html")
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_Endpoint = Callable[[Request], Awaitable[Response]]


class _TooLargeError(InputError):
    pass


def _answering(endpoint: _Endpoint) -> _Endpoint:
    """Whatever goes wrong is one line, and the studio goes on."""

    async def answer(request: Request) -> Response:
        try:
            return await endpoint(request)
        except (SupersededError, ClientDisconnect):
            return JSONResponse({"error": "a newer change has taken this one's place"}, 409)
        except SmafError as error:
            return JSONResponse({"error": printable(str(error))}, 413 if isinstance(error, _TooLargeError) else 422)
        except Exception as error:
            return JSONResponse({"error": printable(unexpected(error))}, 500)

    return answer


async def _body(request: Request, most_bytes: int, complaint: str) -> bytes:
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise _TooLargeError(complaint)
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > most_bytes:
            raise _TooLargeError(complaint)
    return bytes(body)


def _seekable(request: Request, sound: bytes) -> Response:
    """A browser seeks only in what it can ask for by ranges."""
    headers = {"Accept-Ranges": "bytes"}
    wanted = re.fullmatch(r"bytes=(\d{1,12})-(\d{0,12})", request.headers.get("range", ""))
    if not wanted or int(wanted[1]) >= len(sound):
        return Response(sound, headers=headers, media_type="audio/wav")
    first = int(wanted[1])
    last = max(first, min(int(wanted[2] or len(sound)), len(sound) - 1))
    headers["Content-Range"] = f"bytes {first}-{last}/{len(sound)}"
    return Response(memoryview(sound)[first : last + 1], 206, headers, "audio/wav")


def _download(data: bytes) -> Response:
    """The page gives it its name, so no user's text gets into a header."""
    return Response(data, headers={"Content-Disposition": "attachment"}, media_type="application/octet-stream")


class _Endpoints:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._one_upload = Lock()

    async def asset(self, request: Request) -> Response:
        file = _ASSETS[request.url.path.rpartition("/")[2]]
        return Response(file.read_bytes(), media_type=_MEDIA_TYPES.get(file.name.rpartition(".")[2]))

    async def state(self, _: Request) -> Response:
        targets = [
            {
                "name": name,
                "label": f"{each.label} ({each.format.suffix})",
                "has_codecs": bool(each.format.g726_streams),
            }
            for name, each in TARGETS.items()
        ]
        phones = [{"name": p.name, "target": p.target, "limit_bytes": p.limit_bytes} for p in PHONES if p.target]
        lists = {"targets": targets, "phones": phones, "programs": PROGRAM_NAMES}
        limit = {"max_upload_bytes": MAX_UPLOAD_BYTES, "too_large": TOO_LARGE}
        return JSONResponse({**lists, **limit, "shell": shell_name(), "source": self._bench.about_source()})

    async def upload(self, request: Request) -> Response:
        async with self._one_upload:
            data = await _body(request, MAX_UPLOAD_BYTES, TOO_LARGE)
            return JSONResponse(await run_in_threadpool(self._bench.open, request.query_params.get("name", ""), data))

    async def convert(self, request: Request) -> Response:
        try:
            asked = json.loads(
                await _body(request, _MAX_SETTINGS_BYTES, "the settings are too long; shorten the title")
            )
        except (ValueError, RecursionError):
            raise InputError("the settings are not JSON; reload the page") from None
        return JSONResponse(await run_in_threadpool(self._bench.convert, request.path_params["number"], asked))

    async def source_sound(self, request: Request) -> Response:
        return _seekable(request, await run_in_threadpool(self._bench.source_sound, request.path_params["number"]))

    async def sound(self, request: Request) -> Response:
        return _seekable(request, self._bench.sound(request.path_params["number"]))

    async def ringtone(self, request: Request) -> Response:
        return _download(self._bench.ringtone(request.path_params["number"], request.path_params["index"]))

    async def report(self, request: Request) -> Response:
        return _download(await run_in_threadpool(self._bench.report, request.path_params["number"]))


def application(bench: Workbench, token: str) -> Starlette:
    endpoints = _Endpoints(bench)
    table = [
        *(("GET", f"/{name}", endpoints.asset) for name in _ASSETS),
        ("GET", "/state", endpoints.state),
        ("POST", "/source", endpoints.upload),
        ("POST", "/source/{number:int}/convert", endpoints.convert),
        ("GET", "/source/{number:int}/sound", endpoints.source_sound),
        ("GET", "/result/{number:int}/sound", endpoints.sound),
        ("GET", "/result/{number:int}/file/{index:int}", endpoints.ringtone),
        ("GET", "/result/{number:int}/report", endpoints.report),
    ]
    routes = [Route(path, _answering(endpoint), methods=[method]) for method, path, endpoint in table]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])
