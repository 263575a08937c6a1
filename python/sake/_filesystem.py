"""`sake://VAULT/PATH` for fsspec.

Many of fsspec's defaults take any error for a missing file. Those are all replaced here.
"""

import contextlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from glob import has_magic
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.core import get_compression

from sake._compressing import Compressing
from sake._errors import Exists, Failed, Invalid, IsFolder, NotEmpty, NotFound, Unsupported
from sake._files import RawReader, Reader, TextWriter, Writer
from sake._tree import Info, Tree, folder_info
from sake._vaults import Settings


class FileSystem(AbstractFileSystem):
    """The files of the vaults in the config file. It keeps nothing that a site has said."""

    protocol = "sake"
    # What is copied at a time. More would only push it out of the CPU's cache.
    blocksize = 1 << 20

    def __init__(
        self,
        config_file: str | os.PathLike[str] | None = None,
        retry_for: float | None = None,
        part_size: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        if not (retry_for is None or isinstance(retry_for, int | float)):
            raise Invalid("retry_for must be a number of seconds")
        if not (part_size is None or isinstance(part_size, int) and 0 <= part_size < 1 << 63):
            raise Invalid("part_size must be a number of bytes, from 8 MiB to 5 GiB")
        self._settings = Settings(
            None if config_file is None else os.path.abspath(config_file), retry_for, part_size
        )

    def open(
        self,
        path: str,
        mode: str = "rb",
        block_size: int | None = None,
        cache_options: Any = None,
        compression: str | None = None,
        **options: Any,
    ) -> Any:
        if mode in ("w", "wt", "x", "xt"):
            text = {name: options.pop(name) for name in ("encoding", "errors", "newline") if name in options}
            binary = self.open(path, f"{mode[0]}b", block_size, cache_options, compression, **options)
            return TextWriter(binary, **text)
        if mode in ("wb", "xb") and compression:
            options["_codec"] = get_compression(self._strip_protocol(path), compression)
            compression = None
        return super().open(path, mode, block_size, cache_options, compression, **options)

    def _open(
        self,
        path: str,
        mode: str = "rb",
        autocommit: bool = True,
        _codec: str | None = None,
        _unbuffered: bool = False,
        **_: Any,
    ) -> RawReader | Reader | Writer:
        if "/" not in path:
            raise IsFolder(f"{path!r} is no file; write sake://VAULT/PATH")
        if mode == "rb":
            return (RawReader if _unbuffered else Reader)(self._settings, path)
        if mode not in ("wb", "xb"):
            raise Unsupported(f"mode {mode!r} is not offered: a file is read, or written whole")
        if mode == "xb" and self.exists(path):
            raise Exists(f"{path} exists already; choose another path, or overwrite it")
        vault, inner = self._settings.locate(path)
        stream = vault.native.create(inner)
        if not autocommit:
            # Both would take one generation, and chance would pick between them.
            for earlier in self._pending(path):
                earlier.discard()
        return Writer(Compressing(stream, _codec) if _codec else stream, path, autocommit)

    def _pending(self, path: str) -> list[Writer]:
        """The writes of a path that wait for the end of a transaction."""
        return [file for file in self.transaction.files if file.path == path]

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **options: Any) -> bytes:
        path = self._strip_protocol(path)
        if options.get("compression"):
            return bytes(super().cat_file(path, start, end, **options))
        reader = self._settings.read(path)
        first, stop, _ = slice(start, end).indices(reader.size)
        return reader.read_at(first, max(0, stop - first))

    def get_file(self, *arguments: Any, **options: Any) -> None:
        # A buffer would only copy each block once more.
        super().get_file(*arguments, _unbuffered=True, **options)

    def put_file(self, lpath: str, rpath: str, *arguments: Any, **options: Any) -> None:
        # fsspec makes the folder above it, which would then outlive the file.
        vault, above = self._settings.locate(self._parent(rpath))
        was_made = above in vault.made_folders
        super().put_file(lpath, rpath, *arguments, **options)
        if not was_made:
            vault.made_folders.discard(above)

    def pipe_file(self, path: str, value: bytes, mode: str = "overwrite", **options: Any) -> None:
        with self.open(path, "xb" if mode == "create" else "wb", **options) as file:
            file.write(value)

    # Looking

    def _tree(self, path: str, facts_depth: int | None = None) -> Tree:
        return Tree(self._settings, self._strip_protocol(path), facts_depth)

    def _existing(self, path: str, facts_depth: int | None = None) -> Tree:
        tree = self._tree(path, facts_depth)
        if not (tree.is_file or tree.is_folder):
            raise NotFound(f"there is no file or folder {path}; check the path")
        return tree

    def exists(self, path: str, **_: Any) -> bool:
        tree = self._tree(path)
        return tree.is_file or tree.is_folder

    def isfile(self, path: str) -> bool:
        return self._tree(path).is_file

    def isdir(self, path: str) -> bool:
        tree = self._tree(path)
        return tree.is_folder and not tree.is_file

    def info(self, path: str, **_: Any) -> Info:
        return self._existing(path, 0).own_info()

    def modified(self, path: str) -> datetime:
        """For a folder, the time of its latest file."""
        tree = self._existing(path, 0)
        files = [tree.own_info()] if tree.is_file else self._tree(path, sys.maxsize).beneath(None)
        return datetime.fromtimestamp(max((file.get("mtime", 0) for file in files), default=0), UTC)

    def ukey(self, path: str) -> str:
        """A file's fingerprint, which every write changes and no repair does."""
        return str(self.info(path).get("fingerprint") or super().ukey(path))

    def checksum(self, path: str) -> int:
        return int(self.ukey(path), 16)

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Info] | list[str]:
        tree = self._existing(path, 1 if detail else None)
        entries = tree.beneath(1)
        if tree.is_file and not entries:
            entries = [tree.own_info()]
        return entries if detail else [entry["name"] for entry in entries]

    def find(
        self,
        path: str,
        maxdepth: int | None = None,
        withdirs: bool = False,
        detail: bool = False,
        _names_only: bool = False,
        **_: Any,
    ) -> dict[str, Info] | list[str]:
        if maxdepth is not None and maxdepth < 1:
            raise Invalid("maxdepth must be at least 1")
        path = self._strip_protocol(path)
        tree = self._tree(path, (maxdepth or sys.maxsize) if detail and not _names_only else None)
        own = [tree.own_info()] if tree.is_file else [folder_info(path)] if tree.is_folder else []
        entries = [entry for entry in own + tree.beneath(maxdepth) if withdirs or entry["type"] == "file"]
        found = {entry["name"]: entry for entry in entries}
        return found if detail else list(found)

    def glob(self, path: str, maxdepth: int | None = None, **options: Any) -> Any:
        # fsspec asks `find` for details that it then drops, and they cost a read of every share.
        return super().glob(path, maxdepth, **{**options, "_names_only": not options.get("detail")})

    def walk(
        self,
        path: str,
        maxdepth: int | None = None,
        topdown: bool = True,
        on_error: str | Callable[[OSError], None] = "omit",
        **options: Any,
    ) -> Iterator[Any]:
        def omit_only_what_is_absent(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError):
                raise error

        handler = omit_only_what_is_absent if on_error == "omit" else on_error
        yield from super().walk(path, maxdepth, topdown, handler, **options)

    def expand_path(
        self, path: Any, recursive: bool = False, maxdepth: int | None = None, **options: Any
    ) -> list[str]:
        """A path that exists stands for itself, even if it has `*`, `?` or `[` in it."""
        is_one = isinstance(path, str | os.PathLike)
        found: set[str] = set()
        for each in map(self._strip_protocol, [path] if is_one else path):
            literal = {"assume_literal": True} if has_magic(each) and self.exists(each) else {}
            with contextlib.suppress(FileNotFoundError):
                found.update(super().expand_path([each], recursive, maxdepth, **{**options, **literal}))
        if not found:
            raise NotFound(f"nothing matches {path}; check the path")
        return sorted(found)

    # Folders

    def mkdir(self, path: str, create_parents: bool = True, **_: Any) -> None:
        self.makedirs(path, exist_ok=True)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        if not exist_ok and self.exists(path):
            raise Exists(f"{path} exists already; pass exist_ok=True")
        vault, inner = self._settings.locate(self._strip_protocol(path))
        if inner:
            vault.made_folders.add(inner)

    def rmdir(self, path: str) -> None:
        tree = self._existing(path)
        if tree.is_file or tree.beneath(1):
            raise NotEmpty(f"{path} is no empty folder; use rm with recursive=True")
        self._forget_folder(path)

    def _forget_folder(self, path: str) -> None:
        vault, inner = self._settings.locate(self._strip_protocol(path))
        vault.made_folders.discard(inner)

    # Copying, moving and removing

    def copy(
        self,
        path1: Any,
        path2: Any,
        recursive: bool = False,
        maxdepth: int | None = None,
        on_error: str | None = None,
        **_: Any,
    ) -> None:
        pairs = self._plan(path1, path2, recursive, maxdepth)
        skips_absent = on_error == "ignore" or on_error is None and recursive
        for source, target in pairs:
            try:
                self.cp_file(source, target)
            except NotFound:
                if not skips_absent:
                    raise

    def _plan(self, path1: Any, path2: Any, recursive: bool, maxdepth: int | None) -> list[tuple[str, str]]:
        """Each source with its target. No target is another's source, which would be lost."""
        if isinstance(path1, list) and isinstance(path2, list) and len(path1) != len(path2):
            raise Invalid("the lists of sources and targets differ in length; give a target for each")
        is_literal = isinstance(path1, str) and has_magic(path1) and self.isfile(path1)
        if is_literal and isinstance(path2, str) and not (path2.endswith("/") or self.isdir(path2)):
            path1, path2 = [path1], [path2]
        pairs: list[tuple[str, str]] = []
        super().copy(path1, path2, recursive=recursive, maxdepth=maxdepth, on_error="raise", _pairs=pairs)
        targets = {target for _, target in pairs}
        if any(source != target and source in targets and self.isfile(source) for source, target in pairs):
            raise Invalid(f"{path2} would overwrite some of {path1}; choose another target")
        return pairs

    def cp_file(self, path1: str, path2: str, _pairs: list[tuple[str, str]] | None = None, **_: Any) -> None:
        source = self._strip_protocol(path1)
        target = self._strip_protocol(path2)
        if _pairs is not None:
            _pairs.append((source, target))
        elif source != target:
            self._copy(source, target)

    def _copy(self, source: str, target: str, **options: Any) -> str | None:
        """Returns the source's fingerprint, unless it is a folder."""
        if not self._existing(source).is_file:
            self.makedirs(target, exist_ok=True)
            return None
        with RawReader(self._settings, source) as reader, self.open(target, "wb", **options) as writer:
            shutil.copyfileobj(reader, writer, self.blocksize)
        return reader.fingerprint

    def mv(
        self, path1: Any, path2: Any, recursive: bool = False, maxdepth: int | None = None, **_: Any
    ) -> None:
        """Copies all, and then removes exactly what was copied.

        fsspec's own would remove the only copy if both paths are spellings of one.
        """
        if self._strip_protocol(path1) == self._strip_protocol(path2):
            return
        pairs = self._plan(path1, path2, recursive, maxdepth)
        if not pairs:
            raise IsFolder(f"{path1} names only folders; pass recursive=True")
        if any(self._pending(path) for pair in pairs for path in pair):
            raise Invalid(f"this transaction has written to {path1} or {path2}; move it afterwards")
        moves = {source: target for source, target in pairs if source != target}
        targets = [target for _, target in pairs]
        if len(set(targets)) < len(targets) or not moves.keys().isdisjoint(targets):
            raise Invalid(
                f"moving {path1} to {path2} would overwrite some of what is moved; choose another target"
            )
        # Even in a transaction, which could otherwise discard the copies of what is gone.
        copied = {source: self._copy(source, target, autocommit=True) for source, target in moves.items()}
        for source, fingerprint in copied.items():
            if fingerprint is None:
                self._forget_folder(source)
            elif self.ukey(source) == fingerprint:
                self.rm_file(source)
            else:
                raise Failed(f"{source} was copied but is kept, since it was overwritten meanwhile")

    def rm_file(self, path: str) -> None:
        vault, inner = self._settings.locate(self._strip_protocol(path))
        vault.native.remove(inner)

    def rm(self, path: Any, recursive: bool = False, maxdepth: int | None = None) -> None:
        paths = self.expand_path(path, recursive=recursive, maxdepth=maxdepth)
        named = self._strip_protocol(path if isinstance(path, list) else [path])
        for each in reversed(paths):
            if "/" in each:
                with contextlib.suppress(NotFound):
                    self.rm_file(each)
                    continue
            if recursive or each not in named:
                self._forget_folder(each)
            else:
                self.rmdir(each)
