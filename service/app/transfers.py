"""Files that travel between the page and the profiles: archives, models, recordings and reports."""

import asyncio
import shutil
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from aiohttp import web

from decoding.model_file import is_model_file
from epoc_bci_files import make_private_folder, open_privately
from service.app import archive
from service.app.activities import USER_ERRORS, in_words
from service.app.profiles import Profile, Profiles, load_as, slug
from service.errors import ServiceError
from service.web.background import in_thread
from service.web.guard import REPORT_POLICY

_BLOCK_BYTES = 1 << 20


class Transfers:
    """`make_way(profile)` comes before that profile's model is replaced, and `on_change()` after any upload."""

    def __init__(
        self, profiles: Profiles, make_way: Callable[[Profile], Awaitable[None]], on_change: Callable[[], None]
    ) -> None:
        self._profiles, self._make_way, self._on_change = profiles, make_way, on_change

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/wearers", self._import),
            web.get("/wearers/{wearer}/archive", self._export),
            web.post("/wearers/{wearer}/files", self._bring_in),
            web.get("/reports/{wearer}/{model:calibrated|rehearsal}", self._report),
        ]

    async def _import(self, request: web.Request) -> web.Response:
        async with self._workplace() as work:
            packed, folder = await _receive(request, work), work / "profile"
            make_private_folder(folder)
            name = await in_thread(lambda: archive.unpack(packed, folder))
            profile = self._profiles.move_in(folder, name)
        self._on_change()
        return web.json_response({"wearer": profile.id, "name": profile.name})

    async def _export(self, request: web.Request) -> web.StreamResponse:
        async with self._workplace() as work:
            profile, packed = self._profiles.get(request.match_info["wearer"]), work / "profile.zip"
            await in_thread(lambda: archive.pack(profile, packed))
            disposition = f'attachment; filename="{slug(profile.name)}-profile.zip"'
            response = web.StreamResponse(headers={"Content-Disposition": disposition})
            response.content_type, response.content_length = "application/zip", packed.stat().st_size
            await response.prepare(request)
            with packed.open("rb") as file:
                while block := await asyncio.to_thread(file.read, _BLOCK_BYTES):
                    await response.write(block)
        return response

    async def _bring_in(self, request: web.Request) -> web.Response:
        async with self._workplace() as work:
            profile, name = self._profiles.get(request.match_info["wearer"]), request.query.get("name", "")
            path, model = await _receive(request, work), None
            if is_model_file(path) or name.lower().endswith(".model"):
                model = load_as(path, name)
                await self._make_way(profile)
                profile.adopt_model(model)
            else:
                profile.adopt_recording(path, name)
        self._on_change()
        return web.json_response({"model": model is not None, "simulated": model is not None and model.simulated})

    async def _report(self, request: web.Request) -> web.StreamResponse:
        with _refusing():
            profile = self._profiles.get(request.match_info["wearer"])
        return report_response(profile.report_path(request.match_info["model"] == "rehearsal"))

    @asynccontextmanager
    async def _workplace(self) -> AsyncIterator[Path]:
        """A folder on the profiles' disk, from which what is finished moves into place in one step."""
        with _refusing():
            make_private_folder(self._profiles.folder)
            folder = Path(tempfile.mkdtemp(prefix=".transfer-", dir=self._profiles.folder))
            try:
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)


def report_response(path: Path) -> web.FileResponse:
    """A report may have come in somebody's archive, so its address carries no secret and nothing in it can run."""
    policy = f"{REPORT_POLICY}; sandbox"
    return web.FileResponse(
        path, headers={"Content-Security-Policy": policy, "Content-Type": "text/html; charset=utf-8"}
    )


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except USER_ERRORS as error:
        raise web.HTTPBadRequest(text=in_words(error)) from error


async def _receive(request: web.Request, folder: Path) -> Path:
    if request.content_length is None or request.content_length > archive.MOST_BYTES:
        raise ServiceError(f"a file may have at most {archive.MOST_BYTES // 10**9} GB.")
    path = folder / "received"
    with open_privately(path, "xb") as file:
        async for block in request.content.iter_chunked(_BLOCK_BYTES):
            await asyncio.to_thread(file.write, block)
    return path
