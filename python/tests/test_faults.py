"""Lost sites, damaged shares, and writes that go wrong."""

import gc
import os
import shutil
import urllib.request

import fsspec
import numpy as np
import pytest
import zarr

import sake


def flip(share):
    data = bytearray(share.read_bytes())
    data[len(data) // 2] ^= 1
    share.write_bytes(data)


HARMS = {
    "site gone": lambda share: shutil.rmtree(share.parent),
    "share gone": os.unlink,
    "share flipped": flip,
    "share emptied": lambda share: share.write_bytes(b""),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_read_with_one_site_lost_or_damaged_succeeds_with_a_warning(fs, desk, harm):
    data = os.urandom(900_000)
    fs.pipe("v/x", data)
    HARMS[harm](desk.shares()[0])
    with pytest.warns(sake.Warning, match=str(desk.sites[0])):
        assert fs.size("v/x") == len(data)
        assert fs.cat("v/x") == data
        assert not fs.exists("v/y")


def test_a_read_succeeds_while_a_store_is_down_or_silent(fs, s3):
    fs.pipe("v/x", b"data")
    s3[0].is_silent = True
    with pytest.warns(sake.Warning, match="s0:p"):
        assert fs.cat_file("v/x") == b"data"
    s3[0].close()
    with pytest.warns(sake.Warning, match="s0:p"):
        assert fs.cat_file("v/x") == b"data"
    s3[1].close()
    with pytest.raises(sake.Error, match="s1:p"):
        fsspec.filesystem("sake", retry_for=0).exists("v/y")


@pytest.mark.filterwarnings("ignore::sake.Warning")
@pytest.mark.parametrize("harm", [*HARMS, "key gone"])
def test_a_file_that_may_exist_is_never_missing(fs, desk, harm):
    array = zarr.create_array("sake://v/z", shape=20_000, chunks=(10_000,), dtype="f8", compressors=None)
    array[:] = np.arange(20_000)
    if harm == "key gone":
        os.unlink("my.key")
    else:
        for share in desk.shares("z%2Fc%2F1")[:2]:
            HARMS[harm](share)
    with pytest.raises(sake.Error) as raised:
        array[10_000:]
    assert isinstance(raised.value, OSError) and not isinstance(raised.value, FileNotFoundError)
    for shows_it in [
        lambda: fs.exists("v/z/c/1"),
        lambda: fs.isfile("v/z/c/1"),
        lambda: fs.isdir("v/z"),
        lambda: fs.size("v/z/c/1") == 80_000,
        lambda: "v/z/c/1" in fs.glob("v/z/c/*"),
        lambda: "v/z/c/1" in fs.find("v", detail=True),
        lambda: any("1" in files for _, _, files in fs.walk("v")),
        lambda: "c/1" in fs.get_mapper("v/z"),
        lambda: fs.get_mapper("v/z").get("c/1"),
    ]:
        try:
            assert shows_it()
        except sake.Error as error:
            assert not isinstance(error, FileNotFoundError)


def test_what_an_interrupted_first_write_leaves_can_be_overwritten_or_removed(fs, desk):
    fs.pipe({"v/x": b"", "v/y": b""})
    for share in desk.shares()[2:]:
        share.unlink()
    assert [file["size"] for file in fs.ls("v")] == [None, None]
    with pytest.warns(sake.Warning, match="too few to read"):
        fs.pipe("v/x", b"whole")
    fs.rm("v/y")
    assert fs.cat(fs.find("v")) == {"v/x": b"whole"}


def test_a_write_needs_every_site(fs, desk):
    fs.pipe("v/x", b"old")
    with pytest.raises(sake.Error), fs.open("v/x", "wb") as file:
        file.write(b"new")
        desk.sites[0].rename("away")
    for change in [lambda: fs.pipe("v/x", b"new"), lambda: fs.rm("v/x")]:
        with pytest.raises(sake.Error, match="mount"):
            change()
    os.rename("away", desk.sites[0])
    assert fs.cat("v/x") == b"old"


OPENERS = {
    "binary": lambda fs: fs.open("v/x", "wb"),
    "text": lambda fs: fs.open("v/x", "w"),
    "gzip": lambda fs: fs.open("v/x", "wb", compression="gzip"),
    "zip as text": lambda fs: fs.open("v/x", "w", compression="zip"),
    "fsspec.open": lambda fs: fsspec.open("sake://v/x", "wb"),
    "fsspec.open as text": lambda fs: fsspec.open("sake://v/x", "w"),
    "fsspec.open with gzip": lambda fs: fsspec.open("sake://v/x", "wt", compression="gzip"),
}


def fill(file):
    file.write("new" * 400_000 if hasattr(file, "encoding") else b"new" * 400_000)


@pytest.mark.filterwarnings("ignore:v/x was not stored:sake.Warning")
@pytest.mark.parametrize("opener", OPENERS)
@pytest.mark.parametrize("exception", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_publishes_nothing(fs, desk, opener, exception):
    fs.pipe("v/x", b"old")
    with pytest.raises(exception), OPENERS[opener](fs) as file:
        fill(file)
        raise exception
    assert fs.cat("v/x") == b"old"
    assert len(desk.shares()) == 3


@pytest.mark.parametrize("opener", OPENERS)
@pytest.mark.parametrize("in_a_cycle", [False, True])
def test_a_dropped_writer_publishes_nothing(fs, desk, opener, in_a_cycle):
    holder = [OPENERS[opener](fs).__enter__()]
    fill(holder[0])
    holder.append(holder if in_a_cycle else None)
    with pytest.warns(sake.Warning, match="never closed"):
        del holder
        gc.collect()
    assert desk.shares() == []


@pytest.mark.parametrize("ending", ["", "raise SystemExit", "os._exit(0)"])
def test_a_writer_that_is_open_at_exit_publishes_nothing(desk, ending):
    desk.python(
        f"files = [fs.open('v/x', 'w'), fs.open('v/y', 'wb')]\nfiles[0].write('x' * 999999)\n{ending}"
    )
    assert desk.shares() == []


@pytest.mark.parametrize("opener", OPENERS)
def test_a_file_is_published_from_within_a_handler(fs, opener):
    try:
        raise ZeroDivisionError
    except ZeroDivisionError:
        with OPENERS[opener](fs) as file:
            fill(file)
    assert fs.size("v/x") > 0


@pytest.mark.parametrize("codec", ["gzip", "bz2", "xz", "zip"])
def test_closing_a_compressed_file_publishes_it(fs, codec):
    text = os.urandom(200_000).hex()
    fs.write_text("v/x", text, compression=codec)
    assert fs.cat("v/x") != text.encode()
    assert fs.read_text("v/x", compression=codec) == text


def test_a_close_that_stores_nothing_says_so(fs):
    file = fs.open("v/x", "wb")
    try:
        raise ZeroDivisionError
    except ZeroDivisionError:
        with pytest.warns(sake.Warning, match="not stored.*ZeroDivisionError"):
            file.close()
    assert not fs.exists("v/x")


@pytest.mark.filterwarnings("ignore::sake.Warning")
def test_a_failed_write_cannot_be_closed_into_a_file(s3):
    file = fsspec.filesystem("sake", retry_for=0).open("v/x", "wb")
    s3[0].close()
    with pytest.raises(sake.Error):
        for _ in range(400):
            file.write(bytes(1 << 20))
    with pytest.raises(sake.Error, match="not stored"):
        file.close()
    for address in [s3[1].bucket, s3[1].bucket + "?uploads"]:
        assert b"<Key>" not in urllib.request.urlopen(address).read()


def test_a_transaction_publishes_at_its_end_or_never(fs):
    with fs.transaction:
        fs.pipe("v/x", b"kept")
        assert not fs.exists("v/x")
    with pytest.raises(ZeroDivisionError), fs.transaction:
        fs.pipe("v/x", b"dropped")
        raise ZeroDivisionError
    assert fs.cat("v/x") == b"kept"


def test_a_transaction_keeps_the_last_write_and_nothing_unclosed_or_stale(fs):
    with fs.transaction:
        for number in range(8):
            fs.pipe("v/x", b"%d" % number)
    with pytest.raises(sake.Error, match="still open"), fs.transaction:
        file = fs.open("v/x", "wb")
        file.write(b"half")
    with pytest.raises(sake.Error, match="afterwards"), fs.transaction:
        fs.pipe("v/x", b"new")
        fs.mv("v/x", "v/y")
    with pytest.raises(sake.Error, match="length"):
        fs.mv(["v/x", "v/y"], ["v/z"])
    assert fs.cat(fs.find("v")) == {"v/x": b"7"}
