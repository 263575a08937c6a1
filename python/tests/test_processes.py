"""Threads, forks, signals, memory and the end of the process."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

on_linux = pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="it reads Linux's counters")


@pytest.mark.filterwarnings("ignore::sake.Warning")
def test_threads_that_race_for_one_path_see_only_whole_files(fs, desk):
    contents = [bytes([number]) * (1000 + number) for number in range(3)]
    fs.pipe("v/d/x", contents[0])

    def work(turn):
        if turn % 2:
            fs.pipe("v/d/x", contents[turn % 3])
        assert fs.cat("v/d/x") in contents
        assert [file["size"] in range(1000, 1003) for file in fs.ls("v/d")] == [True]

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(120)))
    assert len(desk.shares()) == 3


def test_it_works_after_a_fork_and_the_parent_goes_on(desk, every_kind):
    # Large enough for rayon's pool, and for the threads of a stream.
    desk.python("""
data = os.urandom(7 << 20)
records = sake.Records(sake.Key.generate(), 2, 3)
assert records.reconstruct(records.share(data)) == data
fs.pipe('v/x', data)
reader = fs.open('v/x')
assert reader.read(1 << 20) == data[:1 << 20]
writer = fs.open('v/parent', 'wb')
writer.write(data)
if (child := os.fork()) == 0:
    assert records.reconstruct(records.share(data)) == data
    assert reader.read() == data[1 << 20:]
    fs.pipe('v/child', fs.cat('v/x'))
    try:
        writer.close()
    except sake.Error:
        sys.exit(0)
    sys.exit('the child published what its parent wrote')
assert os.waitpid(child, 0)[1] == 0
assert not fs.exists('v/parent')
assert reader.read() == data[1 << 20:]
writer.close()
assert fs.cat('v/parent') == fs.cat('v/child') == data
""")


@pytest.mark.parametrize(
    "call",
    ["fs.ls('v')", "fs.cat('v/x')", "reader.read()", "writer.write(bytes(400 << 20))", "writer.close()"],
)
def test_ctrl_c_interrupts_a_call_that_waits(fs, desk, s3, call):
    fs.pipe("v/x", bytes(2 << 20))
    code = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
reader, writer = fs.open('v/x'), fs.open('v/x', 'wb')
print(flush=True)
input()
try:
    {call}
except KeyboardInterrupt:
    print('interrupted', flush=True)
input()
writer.discard()
reader.seek(0)
assert reader.read() == fs.cat('v/x') == bytes(2 << 20)
"""
    with desk.start_python(code) as process:
        try:
            process.stdout.readline()
            for proxy in s3:
                proxy.is_silent = True
            print(file=process.stdin, flush=True)
            assert s3[0].has_swallowed.wait(30)
            process.send_signal(signal.SIGINT)
            start = time.monotonic()
            assert process.stdout.readline() == "interrupted\n"
            # The call would wait for five minutes.
            assert time.monotonic() - start < 10
            for proxy in s3:
                proxy.is_silent = False
            _, errors = process.communicate("\n", timeout=60)
            assert process.returncode == 0, errors
        finally:
            process.kill()


@on_linux
def test_ctrl_c_interrupts_a_long_write_to_folders(desk):
    desk.python("""
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
file = fs.open('v/x', 'wb')
data = bytes(2 << 30)
try:
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    file.write(data)
    sys.exit('it went on')
except KeyboardInterrupt:
    written = int(open('/proc/self/io').read().split()[3])
    assert written < 1 << 30, written
""")
    assert desk.shares() == []


def test_nothing_blocks_in_del_or_at_exit(fs, desk, s3):
    fs.pipe("v/x", bytes(20 << 20))
    code = """
files = [fs.open('v/x'), fs.open('v/x'), fs.open('v/y', 'wb'), fs.open('v/z', 'wb')]
for writer in files[2:]:
    writer.write(bytes(18 << 20))
for reader in files[:2]:
    reader.read(2 << 20)
print(flush=True)
input()
del files[::2]
"""
    with desk.start_python(code) as process:
        try:
            process.stdout.readline()
            for proxy in s3:
                proxy.is_silent = True
            _, errors = process.communicate("\n", timeout=5)
            assert process.returncode == 0 and "Traceback" not in errors and "panic" not in errors
        finally:
            process.kill()


@on_linux
def test_streams_take_bounded_memory(desk):
    peak = desk.python("""
with fs.open('v/x', 'wb') as file:
    for _ in range(200):
        file.write(bytearray(1 << 20))
fs.mv('v/x', 'v/y')
fs.get_file('v/y', os.devnull)
print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))
""")
    assert int(peak) < 120 << 10
