"""The vaults that this process has open. fsspec makes a file system for each thread, and all share these."""

import os
from dataclasses import dataclass, field

from sake._errors import Invalid
from sake._native import Reader, Vault


@dataclass(frozen=True)
class Settings:
    """All that a task needs to find a vault. It has no secret, so it can travel."""

    config_file: str | None
    retry_for: float | None
    part_size: int | None

    def locate(self, path: str) -> tuple["OpenVault", str]:
        """The vault of `VAULT/PATH`, and the path within it."""
        name, _, inner = path.partition("/")
        if not name:
            raise Invalid(f"{path!r} names no vault; write sake://VAULT/PATH")
        try:
            path.encode()
        except UnicodeEncodeError:
            raise Invalid(f"{path!r} is not valid Unicode; choose another name") from None
        state = self._state_of_config()
        vault = _open.get((self, name))
        if vault is None or vault.state_of_config != state:
            vault = OpenVault(Vault(name, self.config_file, self.retry_for, self.part_size), state)
            # Of two threads that get here at once, both must end up with the same folders.
            vault.made_folders = _made_folders.setdefault((name, state[0]), set())
            _open[self, name] = vault
        return vault, inner

    def read(self, path: str) -> Reader:
        vault, inner = self.locate(path)
        return vault.native.read(inner)

    def _state_of_config(self) -> tuple[object, ...]:
        """Changes when the config file does, or when another one is to be used."""
        home = os.path.join(os.environ.get("HOME", ""), ".config")
        usual = os.environ.get("APPDATA" if os.name == "nt" else "XDG_CONFIG_HOME") or home
        file = self.config_file or os.environ.get("SAKE_CONFIG") or os.path.join(usual, "sake", "sites.toml")
        try:
            facts = os.stat(file)
        except OSError:
            return (file,)
        return os.path.abspath(file), facts.st_ino, facts.st_size, facts.st_mtime_ns


@dataclass
class OpenVault:
    native: Vault
    state_of_config: tuple[object, ...]
    # Sites hold no folders, so one that is still empty exists only here.
    made_folders: set[str] = field(default_factory=set)


_open: dict[tuple[Settings, str], OpenVault] = {}
_made_folders: dict[tuple[str, object], set[str]] = {}

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_open.clear)
