"""Paths, listings and ranges, and what the command makes of the files."""

import io
import json
import os
import pickle
import shutil
import time
import zipfile

import fsspec
import numpy as np
import pytest
from conftest import ROOT

import sake


def test_a_file_is_written_read_moved_and_removed(fs, every_kind):
    data = os.urandom(1_300_000)
    fs.pipe("sake://v/a b/100%/é+.bin", b"old")
    with fs.open("v/a b/100%/é+.bin", "wb") as file:
        file.write(data[:10])
        file.write(np.frombuffer(data[10:], np.uint8))
    fs.mv("v/a b/100%/é+.bin", "v/d/x")
    assert fs.find("v") == ["v/d/x"]
    assert fs.cat("v/d/x") == data
    assert fs.cat_file("v/d/x", 600_000, -5) == data[600_000:-5]
    assert abs(fs.modified("v/d/x").timestamp() - time.time()) < 100
    fs.rm("v/d", recursive=True)
    assert fs.ls("v") == []


def test_ranges_and_seeks_are_those_of_a_local_file(fs):
    data = os.urandom(1_100_000)
    fs.pipe({"v/x": data, "v/empty": b""})
    edges = [None, 0, 1, 524_288, len(data), 1 << 70, -1, -600_000, -(1 << 70)]
    for start in edges:
        for end in edges:
            assert fs.cat_file("v/x", start, end) == data[start:end]
    with fs.open("v/x") as file:
        assert file.seek(-3, io.SEEK_END) == file.size - 3
        assert file.read(99) == data[-3:]
        file.seek(1 << 40)
        assert file.read() == b""
        file.seek(524_000)
        assert pickle.loads(pickle.dumps(file)).read(1000) == data[524_000:525_000]
        assert b"".join(file) == data[524_000:]
        with pytest.raises(OSError):
            file.seek(-1)
    assert fs.cat("v/empty") == b""
    with fs.open("v/z.zip", "wb") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("inner", "text")
    with fsspec.open("zip://inner::sake://v/z.zip") as file:
        assert file.read() == b"text"


def test_listings(fs):
    fs.pipe({"v/d/1.csv": b"1", "v/d/e/22.csv": b"22", "v/d.txt": b"", "v/dd/3.csv": b"333"})
    assert fs.ls("v", detail=False) == ["v/d", "v/d.txt", "v/dd"]
    assert [(it["name"], it["type"], it["size"]) for it in fs.ls("sake://v/d/")] == [
        ("v/d/1.csv", "file", 1),
        ("v/d/e", "directory", 0),
    ]
    assert fs.ls("v/d/1.csv") == [fs.info("v/d/1.csv")]
    assert fs.glob("v/d/**/*.csv") == ["v/d/1.csv", "v/d/e/22.csv"]
    assert fs.glob("v/*/3*", detail=True)["v/dd/3.csv"]["size"] == 3
    assert fs.find("v", maxdepth=2) == ["v/d.txt", "v/d/1.csv", "v/dd/3.csv"]
    assert list(fs.walk("v/d")) == [("v/d", ["e"], ["1.csv"]), ("v/d/e", [], ["22.csv"])]
    assert fs.du("v") == 6
    assert fs.modified("v/d") == fs.modified("v/d/e/22.csv")


def test_a_move_never_loses_the_only_copy(fs, desk):
    files = {"v/d/x": b"x", "v/d/e/x": b"inner"}
    fs.pipe(files)
    fs.mv("sake://v/d/x", "v/d/x")
    fs.mv("v/d/x", "v/d/")
    fs.mv("v/d", "v/", recursive=True)
    for sources, target in [(list(files), "v/flat/"), (list(files), list(files)[::-1]), ("v/d", "v/other")]:
        with pytest.raises(sake.Error):
            fs.mv(sources, target)
    assert fs.cat(fs.find("v")) == files

    with pytest.raises(ZeroDivisionError), fs.transaction:
        fs.mv("v/d", "v/d/sub", recursive=True)
        raise ZeroDivisionError
    assert fs.cat(fs.find("v")) == {"v/d/sub/x": b"x", "v/d/sub/e/x": b"inner"}

    config = desk.config.read_text()
    desk.config.write_text(config + config.replace("vaults.v", "vaults.alias"))
    with pytest.raises(sake.Error, match="is kept"):
        fs.mv("v/d/sub/x", "alias/d/sub/x")
    assert fs.cat("v/d/sub/x") == b"x"


def test_each_error_is_sakes_and_the_expected_one(fs, desk):
    fs.pipe("v/d/x", b"")
    for kind, call in [
        (FileNotFoundError, lambda: fs.open("v/absent")),
        (FileNotFoundError, lambda: fs.info("v/absent")),
        (FileNotFoundError, lambda: fs.ls("v/absent")),
        (FileNotFoundError, lambda: fs.rm("v/absent")),
        (FileNotFoundError, lambda: fs.rm("v/absent", recursive=True)),
        (FileNotFoundError, lambda: fs.mv("v/absent", "v/y")),
        (FileExistsError, lambda: fs.open("v/d/x", "xb")),
        (IsADirectoryError, lambda: fs.open("v")),
        (OSError, lambda: fs.rm("v/d")),
        (io.UnsupportedOperation, lambda: fs.open("v/d/x", "a")),
        (io.UnsupportedOperation, lambda: fs.open("v/d/x", "r+b")),
        (ValueError, lambda: fs.exists("unknown/x")),
        (ValueError, lambda: fs.ls("")),
        (ValueError, lambda: fs.pipe("v/../x", b"")),
        (ValueError, lambda: fs.pipe("v/\udcff", b"")),
        (ValueError, lambda: fsspec.filesystem("sake", retry_for=-1).ls("v")),
        (ValueError, lambda: fsspec.filesystem("sake", part_size=-1)),
        (ValueError, lambda: fsspec.filesystem("sake", config_file="absent.toml").ls("v")),
    ]:
        with pytest.raises(sake.Error) as raised:
            call()
        assert isinstance(raised.value, kind)
    sake.Key.generate().save("other.key")
    desk.define(*"abc", key="other.key")
    with pytest.raises(PermissionError):
        fs.cat("v/d/x")


def test_paths_match_exactly(fs, desk):
    paths = [
        "v/a/b",
        "v/a%2Fb",
        "v/A/b",
        "v/a%252Fb",
        "v/é",
        "v/e\u0301",
        "v/a\\b",
        "v/ \n\0:*",
        "v/x.1.sake",
    ]
    for path in paths:
        fs.pipe_file(path, path.encode())
    assert fs.find("v") == sorted(paths)
    assert [fs.cat_file(path).decode() for path in paths] == paths
    desk.command("split", "my.key", "--vault", "v", "--name", "Café")
    assert [fs.exists(path) for path in ["v/Café", "v/café", "v/Cafe\u0301"]] == [True, False, False]
    with pytest.raises(FileNotFoundError):
        fs.cat("v/café")


def test_a_path_that_is_too_long_for_a_site_is_refused_first(fs, desk):
    for _ in range(11):
        fs.pipe("v/" + "x" * 219, b"fits")
    with pytest.raises(sake.Error, match="too long"):
        fs.open("v/" + "x" * 220, "wb")
    assert not fs.exists("v/" + "x" * 5000)
    assert len(desk.shares()) == 3


def test_the_command_lists_verifies_repairs_and_joins_what_python_wrote(fs, desk):
    data = os.urandom(700_000)
    fs.pipe("v/d/x", b"old")
    fs.pipe("v/d/x", data)
    fingerprint = fs.ukey("v/d/x")
    [listed] = json.loads(desk.command("list", "--vault", "v", "--json"))["sets"]
    assert listed["fingerprint"] == fingerprint
    desk.shares()[1].unlink()
    desk.command("verify", "--vault", "v", "--all", status=3)
    desk.command("repair", "--vault", "v", "--all", "--to", "b")
    desk.command("verify", "--vault", "v", "--all")
    desk.command("join", "--vault", "v", "--name", listed["name"], "-o", "out")
    assert (desk.folder / "out").read_bytes() == data == fs.cat("v/d/x")
    assert fs.ukey("v/d/x") == fingerprint


def test_python_reads_and_overwrites_what_the_command_wrote(fs, desk):
    (desk.folder / "50%.txt").write_bytes(b"plain")
    desk.command("split", "50%.txt", "--vault", "v")
    assert fs.cat("v/50%.txt") == b"plain"
    fs.pipe("v/50%.txt", b"new")
    assert fs.cat("v/50%.txt") == b"new"
    assert len(desk.shares()) == 3


def test_the_stored_vault_of_version_1_opens(fs, desk):
    shutil.copytree(ROOT / "vault/tests/data/paths-v1", desk.folder, dirs_exist_ok=True)
    desk.define(*"abc", key="key")
    assert fs.cat_file("v/events/100%/a:b?.csv") == b"escaped"
    with pytest.warns(sake.Warning, match="unfinished"):
        assert fs.cat("v/unfinished") == b"generation 1"


def test_it_pickles_without_a_key(fs, desk):
    fs.pipe("v/x", b"data")
    with fs.open("v/x") as file:
        pickled = pickle.dumps([fs, fsspec.open("sake://v/x"), file])
    assert len(pickled) < 600
    assert b"my.key" not in pickled and str(desk.folder).encode() not in pickled
    code = f"import pickle\nprint(pickle.loads({pickled!r})[1].open().read())"
    assert desk.python(code) == "b'data'\n"


def test_no_answer_is_stale(fs, desk, every_kind):
    fs.pipe("v/d/x", b"old")
    with desk.start_python(
        "fs.ls('v')\nprint(flush=True)\ninput()\nfs.pipe({'v/d/x': b'new', 'v/d/y': b'longer'})"
    ) as other:
        other.stdout.readline()
        before = fs.ls("v/d"), fs.ukey("v/d/x"), fs.checksum("v/d/x")
        assert not fs.exists("v/d/y")
        other.communicate("\n")
    assert [file["size"] for file in fs.ls("v/d")] == [3, 6]
    assert fs.ukey("v/d/x") != before[1] and fs.checksum("v/d/x") != before[2]
    assert fs.cat("v/d/x") == b"new"


@pytest.mark.filterwarnings("ignore::sake.Warning")
def test_a_reader_keeps_to_one_fingerprint(fs, folders_or_s3):
    old = os.urandom(3_000_000)
    fs.pipe("v/x", old)
    with fs.open("v/x") as file:
        assert file.read(10) == old[:10]
        pickled = pickle.dumps(file)
        fs.pipe("v/x", os.urandom(3_000_000))
        if folders_or_s3 == "folders":
            assert file.read() == old[10:]
        else:
            with pytest.raises(sake.Error) as raised:
                file.read()
            assert not isinstance(raised.value, FileNotFoundError)
    with pytest.raises(sake.Error, match="overwritten"):
        pickle.loads(pickled)


def test_a_miss_is_cheap(fs, s3):
    fs.pipe({f"v/array/c/{number}": b"" for number in range(10, 20)})
    for look in [fs.exists, lambda path: pytest.raises(FileNotFoundError, fs.cat_file, path)]:
        s3[0].requests.clear()
        s3[0].fetched = 0
        look("v/array/c/1")
        assert len(s3[0].requests) == 2 and all("array" in request for request in s3[0].requests)
        assert s3[0].fetched < 2000
