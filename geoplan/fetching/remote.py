"""Huge files on a server, read by range requests. Each block is cached, so a fetch can resume."""

import io
import json
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geoplan.errors import ServiceError
from geoplan.fetching.http import Downloader
from geoplan.fetching.transfer import Busy, host_of, send
from geoplan.notes import shorten
from geoplan.settings.terms import term
from geoplan.writing.atomic import staged_file

BLOCK_BYTES = 1 << 16
_BLOCKS_AT_ONCE = 64
_SIGNATURES = {"GeoTIFF": (b"II", b"MM"), "Parquet file": (b"PAR1",)}


class Absent(Exception):
    """The server has no such file."""


class Remote:
    def __init__(self, downloader: Downloader, url: str, option: str, kind: str) -> None:
        self._downloader = downloader
        self.url = url
        self._option = option
        self._kind = kind
        self._whole = downloader.place_of(url)  # from a server that ignores ranges
        self._folder = self._whole.with_suffix(".blocks")
        self.failure: BaseException | None = None
        """What stopped a read that GDAL asked for. It cannot pass through GDAL as an exception."""
        if downloader.is_absent(url):
            raise Absent
        if downloader.refresh and url not in downloader.renewed:
            downloader.renewed.add(url)
            self.forget()
        self._about: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._about = json.loads((self._folder / "about.json").read_bytes())
        if not (self._about or self._whole.exists()):
            self._download(0, 0)
        self.size = int(self._whole.stat().st_size if self._whole.exists() else self._about["size"])

    def forget(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        self._whole.unlink(missing_ok=True)

    def read(self, start: int, length: int) -> bytes:
        length = min(length, self.size - start)
        if length <= 0:
            return b""
        blocks = range(start // BLOCK_BYTES, (start + length - 1) // BLOCK_BYTES + 1)
        for first in blocks:
            if not self._has(first):
                last = first
                while last + 1 in blocks[: first - blocks[0] + _BLOCKS_AT_ONCE]:
                    if self._has(last + 1):
                        break
                    last += 1
                self._download(first, last)
        if self._whole.exists():
            with self._whole.open("rb") as file:
                file.seek(start)
                return file.read(length)
        data = b"".join((self._folder / str(k)).read_bytes() for k in blocks)
        return data[start % BLOCK_BYTES :][:length]

    def _has(self, block: int) -> bool:
        path = self._folder / str(block)
        wanted = min(BLOCK_BYTES, self.size - block * BLOCK_BYTES)
        return self._whole.exists() or (path.exists() and path.stat().st_size == wanted)

    def _download(self, first: int, last: int) -> None:
        downloader = self._downloader
        start = first * BLOCK_BYTES
        end = (last + 1) * BLOCK_BYTES - 1
        headers = {"Range": f"bytes={start}-{end}", "Accept-Encoding": "identity"}

        def attempt() -> None:
            reply = send(
                downloader.session, self.url, self._option, downloader.reporter, headers=headers
            )
            if reply is None:
                self.forget()
                raise Absent
            with reply.body as body:
                if (reply.status != 206 or not start) and not body.read(4).startswith(
                    _SIGNATURES[self._kind]
                ):
                    raise Busy(f"the reply is not a {self._kind}")
                body.seek(0)
                if reply.status != 206:
                    with staged_file(self._whole) as scratch, scratch.open("wb") as file:
                        shutil.copyfileobj(body, file)
                    return
                data = body.read()
            sent = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
            if not sent or (int(sent[1]), len(data)) != (start, min(end + 1, int(sent[2])) - start):
                raise Busy("it sent another part of the file than was asked for")
            self._keep(first, data, {"size": int(sent[2]), "etag": reply.headers.get("ETag")})

        downloader.retrying(attempt, self.url, self._option)

    def _keep(self, first: int, data: bytes, about: dict[str, Any]) -> None:
        if self._about and about != self._about:
            self.forget()
            raise Changed(
                f"A file on {host_of(self.url)} changed while it was being read. Fetch again."
            )
        if not self._about:
            self._about = about
            with staged_file(self._folder / "about.json") as scratch:
                scratch.write_text(json.dumps(about))
        with staged_file(self._folder / str(first)) as scratch:  # the others move in with it
            for k in range(0, len(data), BLOCK_BYTES):
                block = scratch.with_name(str(first + k // BLOCK_BYTES))
                block.write_bytes(data[k : k + BLOCK_BYTES])

    def damaged(self, error: object) -> ServiceError:
        self.forget()
        return ServiceError(
            f"{host_of(self.url)} sent a {self._kind} that cannot be read ({shorten(error, 100)}). "
            f"Try later, or check {term(self._option)}."
        )


class Changed(ServiceError):
    """The cached blocks were of an older file, and have been thrown away."""


class _File(io.RawIOBase):
    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._remote.size)[whence]
        return self._at

    def read(self, size: int | None = -1) -> bytes:
        if self._remote.failure:
            return b""
        try:
            data = self._remote.read(
                self._at, self._remote.size if size is None or size < 0 else size
            )
        except BaseException as error:
            self._remote.failure = error
            return b""
        self._at += len(data)
        return data


@contextmanager
def _reading(remote: Remote, errors: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except errors as error:
        raise remote.failure or remote.damaged(error) from None
    if remote.failure:
        raise remote.failure


@contextmanager
def remote_raster(downloader: Downloader, url: str, option: str, **options: int) -> Iterator[Any]:
    """An open GeoTIFF. Raises `Absent` if there is none."""
    remote = Remote(downloader, url, option, "GeoTIFF")
    name = f"{downloader.place_of(url).name}.tif"

    def opener(path: str, mode: str = "rb") -> _File:
        if Path(path).name != name:
            raise FileNotFoundError(path)
        return _File(remote)

    with (
        _reading(remote, (RasterioError,)),
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_NUM_THREADS="1"),
        rasterio.open(name, driver="GTiff", opener=opener, **options) as raster,
    ):
        if raster.crs is None:
            raise RasterioError("it has no CRS")
        yield raster


@contextmanager
def remote_parquet(downloader: Downloader, url: str, option: str) -> Iterator[Any]:
    """An open `ParquetFile`. Raises `Absent` if there is none."""
    from pyarrow import ArrowException, parquet

    remote = Remote(downloader, url, option, "Parquet file")
    with (
        _reading(remote, (ArrowException, OSError, ValueError)),
        parquet.ParquetFile(_File(remote), pre_buffer=False) as file,
    ):
        yield file
