"""Compresses inside a writer.

fsspec would put the compressor around it, and most of those never close what they write to.
"""

import io
import weakref
from typing import TYPE_CHECKING

from fsspec.compression import compr

from sake import _native

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

PIECE = 1 << 20


class _Output(io.RawIOBase):
    """Only gathers, so that a compressor which is dropped neither blocks nor publishes."""

    def __init__(self) -> None:
        self.gathered = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: "ReadableBuffer", /) -> int:
        self.gathered += data
        return memoryview(data).nbytes

    def flush(self) -> None:
        pass


class Compressing:
    """Stands in for the stream that it writes to."""

    def __init__(self, stream: _native.Writer, codec: str) -> None:
        self._stream = stream
        self._output = _Output()
        self._compressor = compr[codec](self._output, mode="w")
        # A ZIP file complains if it is dropped open.
        weakref.finalize(self, self._compressor.close)

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), PIECE):
            self._compressor.write(data[start : start + PIECE])
            self._pass_on()

    def finish(self) -> None:
        self._compressor.close()
        self._pass_on()
        self._stream.finish()

    def discard(self) -> None:
        self._stream.discard()

    def _pass_on(self) -> None:
        self._stream.write(bytes(self._output.gathered))
        self._output.gathered.clear()
