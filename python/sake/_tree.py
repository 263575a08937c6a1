"""Folders and their entries, as fsspec wants them, from the flat list of a vault's files."""

from typing import Any

from sake._vaults import Settings

Info = dict[str, Any]


class Tree:
    """One look at a path and all beneath it. Only files down to `facts_depth` get a size and a time."""

    def __init__(self, settings: Settings, path: str, facts_depth: int | None = None) -> None:
        vault, inner = settings.locate(path)
        start = path.partition("/")[0] + "/"
        self._path = path
        self._files = {start + file: facts for file, facts in vault.native.files(inner, facts_depth)}
        # A copy, since other threads add to it.
        made = (start + folder for folder in vault.made_folders.copy())
        self._made = [folder for folder in made if f"{folder}/".startswith(f"{path}/")]
        self.is_file = path in self._files
        # As in an object store, it can be both.
        self.is_folder = not inner or bool(self._made) or len(self._files) > self.is_file

    def own_info(self) -> Info:
        """Raises the reason if it is a file that cannot be read."""
        facts = self._files.get(self._path)
        if isinstance(facts, Exception):
            raise facts
        return self._file_info(self._path) if self.is_file else folder_info(self._path)

    def beneath(self, max_depth: int | None) -> list[Info]:
        own_depth = self._path.count("/") + 1
        last = None if max_depth is None else own_depth + max_depth
        files = []
        folders: set[str] = set()
        for path in [*self._files, *(f"{folder}/" for folder in self._made)]:
            names = path.split("/")
            folders.update("/".join(names[:end]) for end in range(own_depth + 1, len(names))[:max_depth])
            if path in self._files and path != self._path and (last is None or len(names) <= last):
                files.append(self._file_info(path))
        return sorted([*map(folder_info, folders), *files], key=lambda info: info["name"])

    def _file_info(self, path: str) -> Info:
        facts = self._files[path]
        if not isinstance(facts, tuple):
            # Not 0, which would pass for an empty file.
            return {"name": path, "type": "file", "size": None}
        size, mtime, fingerprint = facts
        return {"name": path, "type": "file", "size": size, "mtime": mtime, "fingerprint": fingerprint}


def folder_info(path: str) -> Info:
    return {"name": path, "type": "directory", "size": 0}
