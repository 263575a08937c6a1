"""Open files: a reader that keeps to one set, and a writer that only a clean close publishes."""

import errno
import io
import os
import sys
import threading
from types import TracebackType
from typing import TYPE_CHECKING, Any, cast

from sake import _native
from sake._compressing import Compressing
from sake._errors import Failed, Invalid, NotFound, Unsupported, warn
from sake._vaults import Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

# The most that is copied at once, so that memory stays bounded.
PIECE = 4 << 20
# Shorter writes are gathered first, since each call to a remote vault starts a thread.
GATHER = 256 << 10


class RawReader(io.RawIOBase):
    mode = "rb"

    def __init__(self, settings: Settings, path: str) -> None:
        self.settings = settings
        self.name = path
        self._position = 0
        self._stream: _native.Reader | None = settings.read(path)
        self.size = self._stream.size
        self.fingerprint = self._stream.fingerprint

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        starts = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self.size}
        if whence not in starts or not 0 <= starts[whence] + offset < 1 << 63:
            # zipfile, for one, expects what a local file raises.
            error = Failed(f"cannot seek to there in {self.name}; check the offset")
            error.errno = errno.EINVAL
            raise error
        self._position = starts[whence] + offset
        return self._position

    def read(self, size: int | None = -1, /) -> bytes:
        size = self.size if size is None or size < 0 else min(size, self.size)
        data = self._usable_stream().read_at(self._position, size)
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        with memoryview(buffer).cast("B") as view:
            data = self.read(min(len(view), PIECE))
            view[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._stream = None
        super().close()

    def _usable_stream(self) -> _native.Reader:
        if self._stream is None:
            raise Invalid(f"{self.name} is closed; open it again")
        if not self._stream.is_usable:
            self._stream = _reopen(self.settings, self.name, self.fingerprint)
        return self._stream


def _reopen(settings: Settings, path: str, fingerprint: str) -> _native.Reader:
    try:
        stream = settings.read(path)
    except NotFound:
        raise _changed(path) from None
    if stream.fingerprint != fingerprint:
        raise _changed(path)
    return stream


def _changed(path: str) -> Failed:
    return Failed(f"{path} was overwritten or removed after it was opened; open it again")


class Reader(io.BufferedReader):
    """It has no read-ahead of its own, so only the stripes that are needed are fetched."""

    def __init__(self, settings: Settings, path: str) -> None:
        self._raw = RawReader(settings, path)
        super().__init__(self._raw, 8 << 10)
        self.path = path
        self.size = self._raw.size
        self.fingerprint = self._raw.fingerprint

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._raw.settings, self.path, self.fingerprint, self.tell())


def _unpickled(settings: Settings, path: str, fingerprint: str, position: int) -> Reader:
    reader = Reader(settings, path)
    if reader.fingerprint != fingerprint:
        raise _changed(path)
    reader.seek(position)
    return reader


def _exception_being_handled() -> tuple[BaseException, TracebackType | None] | None:
    """With its traceback, which grows when it is raised again."""
    exception = sys.exception()
    return None if exception is None else (exception, exception.__traceback__)


class TextWriter(io.TextIOWrapper):
    """Tells its file of an exception, which `close` alone cannot always see."""

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if kind is None:
            self.close()
        else:
            cast("Writer", self.buffer).discard()


class Writer(io.BufferedIOBase):
    """Leaves the old content after an exception, a failed write, or if it is dropped without a close."""

    mode = "wb"

    def __init__(self, stream: _native.Writer | Compressing, path: str, autocommit: bool) -> None:
        self.path = path
        self._stream: _native.Writer | Compressing | None = stream
        self._autocommit = autocommit
        self._gathered = bytearray()
        self._position = 0
        self._is_closed = False
        self._is_whole = True
        self._lock = threading.RLock()
        self._process = os.getpid()
        self._exception_at_open = _exception_being_handled()

    @property
    def closed(self) -> bool:
        return self._is_closed

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        raise Unsupported(f"{self.path} is written from front to back; write a local file, and put that")

    def write(self, data: "ReadableBuffer", /) -> int:
        with self._lock, memoryview(data) as view:
            if self._is_closed:
                raise Invalid(f"{self.path} is closed; open it again")
            if view.format.endswith("O"):
                raise Invalid(f"cannot write Python objects to {self.path}; serialise them")
            # Ctrl-C can come between any two lines, and a part must not pass for the whole.
            self._check_whole()
            self._is_whole = False
            if view.nbytes < GATHER:
                self._gathered += view.tobytes()
                if len(self._gathered) >= GATHER:
                    self._send_gathered()
            else:
                self._send_gathered()
                self._send(data, view)
            self._position += view.nbytes
            self._is_whole = True
            return view.nbytes

    def flush(self) -> None:
        """Does nothing, since nobody sees any of the file before it is closed."""

    def close(self) -> None:
        # `fsspec.open`, pandas and text files call this on their way out of an exception too.
        handled = _exception_being_handled()
        if not self._is_closed and handled is not None and handled != self._exception_at_open:
            self.discard()
            cause = type(handled[0]).__name__
            warn(f"{self.path} was not stored, since it was closed while {cause} was being handled")
        self._close_cleanly()

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if kind is None:
            self._close_cleanly()
        else:
            self.discard()

    def commit(self) -> None:
        """Publishes the file. A transaction calls this at its end."""
        with self._lock:
            if not self._is_closed:
                self.discard()
                raise Failed(f"{self.path} is not stored, since it is still open; close it first")
            if self._stream is None:
                return
            try:
                self._check_whole()
                self._send_gathered()
                self._stream.finish()
            finally:
                self.discard()

    def discard(self) -> None:
        """Closes the file, and leaves the path as it was."""
        with self._lock:
            stream = self._stream
            self._abandon()
            if stream is not None:
                stream.discard()

    def __del__(self) -> None:
        self._dealloc_warn(self)

    def _dealloc_warn(self, source: object) -> None:
        """A text file that is dropped calls this, and then `close`."""
        was_open = not self._is_closed
        self._abandon()
        if was_open and self._process == os.getpid():
            warn(f"{self.path} was not stored, since it was never closed; use a `with` block")

    def _abandon(self) -> None:
        self._is_closed = True
        self._stream = None
        self._exception_at_open = None

    def _close_cleanly(self) -> None:
        self._is_closed = True
        if self._autocommit:
            self.commit()

    def _check_whole(self) -> None:
        if not self._is_whole:
            raise Failed(f"{self.path} is not stored, since a write to it failed; write it again")

    def _send_gathered(self) -> None:
        if self._gathered and self._stream is not None:
            self._stream.write(bytes(self._gathered))
            self._gathered.clear()

    def _send(self, data: "ReadableBuffer", view: memoryview) -> None:
        assert self._stream is not None
        if isinstance(data, bytes):
            self._stream.write(data)
        elif view.c_contiguous:
            # Copies, since another thread could change the buffer while the GIL is released.
            with view.cast("B") as flat:
                for start in range(0, len(flat), PIECE):
                    self._stream.write(flat[start : start + PIECE].tobytes())
        else:
            self._stream.write(view.tobytes())
