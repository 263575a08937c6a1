import array
import contextlib
import copy
import itertools
import json
import os
import pickle
import random
import sys
import threading
import traceback

import numpy as np
import pytest
from blake3 import blake3
from conftest import ROOT

import sake

VECTORS = (ROOT / "engine/tests/data/records.jsonl").read_text().splitlines()


@pytest.fixture
def records():
    return sake.Records(sake.Key.generate(), k=2, n=3)


@pytest.mark.parametrize("number", range(len(VECTORS)))
def test_the_vectors_open_from_any_k_shares(number):
    vector = json.loads(VECTORS[number])
    secret = bytes.fromhex(vector["key_file_bytes"])
    checksum = blake3(secret, derive_key_context="sake key file v1 checksum").digest(4)
    records = sake.Records(
        sake.Key.parse(f"SAKE-KEY-1-{(secret + checksum).hex()}"), vector["k"], vector["n"]
    )
    for chosen in itertools.islice(itertools.combinations(range(records.n), records.k), 50):
        shares = [bytes.fromhex(it) if at in chosen else None for at, it in enumerate(vector["shares"])]
        assert records.reconstruct(shares, bytes.fromhex(vector["context"])).hex() == vector["plaintext"]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"x",
        bytearray(b"mutable"),
        memoryview(b"every other byte")[::2],
        array.array("d", [1.5, 2.5]),
        np.arange(12).reshape(3, 4).T,
        np.zeros((0, 3)),
        np.arange(1 << 20),
    ],
    ids=lambda data: type(data).__name__,
)
def test_any_buffer_is_accepted(records, data):
    shares = records.share(data, context=bytearray(b"row"))
    assert [type(share) for share in shares] == [bytes] * 3
    given = (None, np.frombuffer(shares[1], np.uint8), bytearray(shares[2]))
    assert records.reconstruct(given, context=memoryview(b"row")) == memoryview(data).tobytes()


def test_one_bad_share_gives_a_warning_and_two_an_error(records):
    shares = records.share(b"data")
    for bad in [b"", shares[0][:-1] + bytes([shares[0][-1] ^ 1]), records.share(b"longer" * 99)[0]]:
        with pytest.warns(sake.Warning, match="place 0"):
            assert records.reconstruct([bad, *shares[1:]]) == b"data"
        with pytest.raises(sake.Error):
            records.reconstruct([bad, shares[1], None])
    with pytest.raises(sake.Error):
        records.reconstruct(shares, context=b"another row")


def test_bad_input_is_an_error_of_sake(records):
    key = sake.Key.generate()
    released = memoryview(b"x")
    released.release()
    for kind, call in [
        (ValueError, lambda: sake.Records(key, 1, 3)),
        (ValueError, lambda: sake.Records(key, -1, 3)),
        (ValueError, lambda: sake.Records(key, 2, 1 << 80)),
        (ValueError, lambda: sake.Records(key, 2, 256)),
        (TypeError, lambda: sake.Records(b"key", 2, 3)),
        (TypeError, lambda: records.share("text")),
        (TypeError, lambda: records.share(5)),
        (TypeError, lambda: records.share(b"", context="text")),
        (ValueError, lambda: records.share(released)),
        (TypeError, lambda: records.reconstruct(None)),
        (TypeError, lambda: records.reconstruct(b"one share")),
        (ValueError, lambda: records.reconstruct([])),
        (ValueError, lambda: records.reconstruct([None] * 3)),
        (ValueError, lambda: records.reconstruct(itertools.repeat(b""))),
        (ValueError, lambda: records.reconstruct([bytes([1, at, 2, 3, *[255] * 40]) for at in range(3)])),
        (ValueError, lambda: sake.Key.parse("\ud800")),
        (FileNotFoundError, lambda: sake.Key.load("no such file")),
        (OSError, lambda: sake.Key.load("nul\0byte")),
        (ValueError, lambda: sake.Key.load(__file__)),
        (TypeError, lambda: sake.Key.load(3)),
        (Exception, lambda: sake.Key.load("\ud800")),
    ]:
        with pytest.raises(sake.Error) as raised:
            call()
        assert isinstance(raised.value, kind)
        assert repr(pickle.loads(pickle.dumps(raised.value))) == repr(raised.value)


@pytest.mark.filterwarnings("ignore::sake.Warning")
def test_garbled_shares_never_give_a_wrong_byte(records):
    chance = random.Random(1)
    for _ in range(3000):
        data = chance.randbytes(chance.randrange(70))
        shares = [bytearray(share) for share in records.share(data)]
        for share in chance.sample(shares, chance.randrange(1, 4)):
            at = chance.randrange(len(share))
            share[at : at + chance.randrange(3)] = chance.randbytes(chance.randrange(3))
        with contextlib.suppress(sake.Error):
            assert records.reconstruct(shares) == data


def test_a_key_never_shows(desk):
    text = (desk.folder / "my.key").read_text().splitlines()[-1]
    key = sake.Key.load("my.key")
    records = sake.Records(key, 2, 3)
    shown = [repr(key), str(key), repr(records)]
    for call, argument in [
        (sake.Key.load, text),
        (key.save, text),
        (sake.Key.parse, text[:-1]),
        (lambda it: sake.Records(it, 2, 3), text),
        (lambda it: sake.Records(key, it, 3), text),
        (pickle.dumps, key),
        (copy.copy, records),
    ]:
        with pytest.raises(sake.Error) as raised:
            call(argument)
        shown += traceback.format_exception(raised.value)
    assert text[11:27] not in "".join(shown).upper()


def test_key_files_are_the_commands(desk):
    desk.command("keygen", "-o", "theirs.key")
    sake.Key.load("theirs.key").save("copy.key")
    shares = sake.Records(sake.Key.load(desk.folder / "theirs.key"), 2, 2).share(b"data")
    assert sake.Records(sake.Key.load("copy.key"), 2, 2).reconstruct(shares) == b"data"
    assert os.stat("copy.key").st_mode & 0o077 == 0
    with pytest.raises(FileExistsError):
        sake.Key.generate().save("copy.key")
    assert (desk.folder / "copy.key").read_bytes() == (desk.folder / "theirs.key").read_bytes()


def test_long_work_releases_the_gil_and_survives_a_changing_buffer(records):
    data = bytearray(16 << 20)
    turns = 0
    stop = threading.Event()

    def meddle():
        nonlocal turns
        while not stop.wait(0.0002):
            turns += 1
            data[:] = bytes([turns % 256]) * (len(data) ^ 4096)

    # So that the other thread gets the GIL only if this one gives it up.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    meddler = threading.Thread(target=meddle)
    meddler.start()
    try:
        seen = []
        for _ in range(8):
            before = turns
            shares = records.share(data)
            between = turns
            result = records.reconstruct([None, *shares[1:]])
            seen.append((between > before, turns > between))
            assert result == result[:1] * len(result)
    finally:
        stop.set()
        sys.setswitchinterval(interval)
        meddler.join()
    assert all(map(any, zip(*seen, strict=True)))
