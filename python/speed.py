"""Measures the package beside what it is compared with, and prints the table of docs/python.md.

Usage: speed.py SAKE_COMMAND [FOLDER]. The folder, by default /dev/shm, needs room for 4 GiB. Linux only.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

import sake

Work = Callable[[], object]


def in_turns(ours: Work, theirs: Work, rounds: int, calls: int = 1, reset: Work = tuple) -> tuple[float, ...]:
    """The median seconds of a call of each, and the median of the rounds' ratios of speed."""
    times: dict[Work, list[float]] = {ours: [], theirs: []}
    for number in range(rounds + 1):
        for work in (ours, theirs) if number % 2 else (theirs, ours):
            reset()
            start = time.perf_counter()
            for _ in range(calls):
                work()
            # The first round only warms up.
            if number:
                times[work].append((time.perf_counter() - start) / calls)
    ratios = [their / our for our, their in zip(times[ours], times[theirs], strict=True)]
    return statistics.median(times[ours]), statistics.median(times[theirs]), statistics.median(ratios)


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def speed_row(case: str, peer: str, size: int, times: tuple[float, ...], target: float) -> None:
    ours, theirs, ratio = times
    row(
        case,
        f"{size / ours / 1e9:.2f} GB/s",
        f"{peer}, {size / theirs / 1e9:.2f} GB/s",
        f"{ratio:.2f}×",
        f"{target}×",
    )


def records(size: int, k: int, n: int, target: float) -> None:
    data = os.urandom(size)
    context = b"users/17"
    ours = sake.Records(sake.Key.generate(), k, n)
    shares = ours.share(data, context)
    # It is spared the drawing of a nonce, which `share` has to do.
    nonce = os.urandom(12)
    theirs = AESGCM(AESGCM.generate_key(128))
    sealed = theirs.encrypt(nonce, data, context)
    assert ours.reconstruct(shares, context) == theirs.decrypt(nonce, sealed, context) == data
    pairs: dict[str, tuple[Work, Work]] = {
        "share": (lambda: ours.share(data, context), lambda: theirs.encrypt(nonce, data, context)),
        "reconstruct": (
            lambda: ours.reconstruct(shares, context),
            lambda: theirs.decrypt(nonce, sealed, context),
        ),
    }
    for call, pair in pairs.items():
        times = in_turns(*pair, rounds=41, calls=(16 << 20) // size)
        speed_row(f"`{call}`, {size >> 10} KiB, {k}-of-{n}", "`AESGCM`", size, times, target)


def new_vault(name: str) -> list[Path]:
    sites = [Path(name + letter) for letter in "abc"]
    for site in sites:
        site.mkdir()
    with open("sites.toml", "a") as config:
        config.write(f"[vaults.{name}]\nsites = {list(map(str, sites))}\nk = 2\nkeys = 'key'\n")
    return sites


def large_file(fs: Any, command: str) -> None:
    size = 1 << 30
    sites = new_vault("large")
    with open("in", "wb") as file:
        file.writelines([os.urandom(size >> 6)] * 64)

    def run(*arguments: str) -> None:
        subprocess.run([command, *arguments, "--vault", "large"], check=True, capture_output=True)

    def clear() -> None:
        for share in [share for site in sites for share in site.iterdir()]:
            share.unlink()

    times = in_turns(lambda: fs.put_file("in", "large/in"), lambda: run("split", "in"), 7, reset=clear)
    speed_row("Writing 1 GiB, 2-of-3", "`sake split`", size, times, 0.8)
    clear()
    run("split", "in")
    times = in_turns(
        lambda: fs.get_file("large/in", "out"),
        lambda: run("join", "--name", "in", "-o", "out"),
        7,
        reset=lambda: Path("out").unlink(missing_ok=True),
    )
    speed_row("Reading it", "`sake join`", size, times, 0.8)
    subprocess.run(["cmp", "in", "out"], check=True)
    clear()


def one_column(fs: Any) -> None:
    def bytes_read() -> int:
        return int(Path("/proc/self/io").read_text().split()[1])

    def column() -> Any:
        return pa.Array.from_buffers(pa.int64(), 625_000, [None, pa.py_buffer(os.urandom(5_000_000))])

    new_vault("wide")
    table = pa.table({f"c{number}": column() for number in range(10)})
    pq.write_table(table, "wide/x.parquet", filesystem=fs, use_dictionary=False)
    # Python's own imports are reads too.
    pq.read_table("wide/x.parquet", filesystem=fs, columns=[])
    fetched = []
    for name in table.column_names:
        before = bytes_read()
        assert pq.read_table("wide/x.parquet", filesystem=fs, columns=[name]) == table.select([name])
        fetched.append(bytes_read() - before)
    row(
        "One 5 MB column of 50 MB of Parquet, the worst of 10",
        f"{max(fetched) / 1e6:.1f} MB fetched",
        "",
        "",
        "15 MB",
    )


def many_files(fs: Any) -> None:
    def opener(count: int) -> Work:
        sites = new_vault(f"of{count}")
        fs.pipe(f"of{count}/d/part.00000", b"data")
        for share in [share for site in sites for share in site.iterdir()]:
            for number in range(1, count):
                shutil.copy(share, share.with_name(share.name.replace("part.00000", f"part.{number:05}")))
        assert len(fs.find(f"of{count}")) == count
        return lambda: fs.open(f"of{count}/d/part.00500").close()

    many, few, ratio = in_turns(opener(10_000), opener(1000), rounds=21, calls=5)
    cells = f"{many * 1e3:.1f} ms", f"Among 1,000, {few * 1e3:.1f} ms", f"{1 / ratio:.1f}× the time"
    row("Opening one file among 10,000", *cells, "10×")


def main(command: str, folder: str = "/dev/shm") -> None:
    command = os.path.abspath(command)
    warnings.filterwarnings("ignore", ".*share a file system", sake.Warning)
    print("| Case | Sake | Against | Ratio | Target |\n|---|--:|---|--:|--:|")
    records(256 << 10, 3, 3, 1.5)
    records(4 << 10, 2, 3, 0.5)
    with tempfile.TemporaryDirectory(dir=folder) as desk:
        os.chdir(desk)
        os.environ["SAKE_CONFIG"] = os.path.abspath("sites.toml")
        sake.Key.generate().save("key")
        fs = fsspec.filesystem("sake")
        large_file(fs, command)
        one_column(fs)
        many_files(fs)


if __name__ == "__main__":
    main(*sys.argv[1:])
