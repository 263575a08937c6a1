"""Vaults on each kind of site. Every server is started here, on loopback."""

import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
import uuid
from pathlib import Path

import fsspec
import pytest
from proxy import Proxy

import sake

ROOT = Path(__file__).parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).absolute()
COMMAND = os.environ.get("SAKE_TEST_COMMAND", TARGET / "debug" / "sake")


class Desk:
    """An empty folder with a key, and a config file that has the 2-of-3 vault `v`."""

    def __init__(self, folder):
        self.folder = folder
        self.sites = [folder / name for name in "abc"]
        self.config = folder / "sites.toml"
        for site in self.sites:
            site.mkdir()
        sake.Key.generate().save(folder / "my.key")
        self.define(*"abc")

    def define(self, *sites, name="v", key="my.key"):
        self.config.write_text(f"[vaults.{name}]\nsites = {list(sites)}\nk = 2\nkeys = ['{key}']\n")

    def shares(self, start=""):
        return sorted(file for site in self.sites for file in site.glob(f"{start}*"))

    def command(self, *arguments, status=0):
        ran = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, timeout=100, check=False)
        assert ran.returncode == status, ran.stderr
        return ran.stdout

    def start_python(self, code):
        start = "import os, sys, fsspec, sake\nfs = fsspec.filesystem('sake')\n"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-c", start + code], text=True, **pipes)

    def python(self, code):
        with self.start_python(code) as process:
            try:
                output, errors = process.communicate(timeout=100)
            finally:
                process.kill()
        assert process.returncode == 0, errors
        return output


@pytest.fixture
def desk(tmp_path, monkeypatch):
    folder = tmp_path / "desk"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for name in list(os.environ):
        if name.startswith(("AWS_", "RCLONE_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("SAKE_CONFIG", str(folder / "sites.toml"))
    return Desk(folder)


@pytest.fixture
def fs(desk):
    return fsspec.filesystem("sake")


def need(program, *folders):
    found = shutil.which(program, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]]))
    if not found:
        (pytest.fail if os.environ.get("SAKE_TEST_EVERY_SERVER") else pytest.skip)(f"{program} is missing")
    return found


@pytest.fixture(scope="session")
def moto_port(tmp_path_factory):
    program = need("moto_server", Path(os.environ.get("MOTO_VENV", TARGET / "moto")) / "bin")
    log = tmp_path_factory.mktemp("moto") / "log"
    with log.open("w") as output:
        arguments = [program, "-H", "127.0.0.1", "-p", "0"]
        server = subprocess.Popen(
            arguments, stdout=output, stderr=output, env={"AWS_EC2_METADATA_DISABLED": "true"}
        )
    try:
        while not (address := re.search(r"http://127\.0\.0\.1:(\d+)", log.read_text())):
            assert server.poll() is None, log.read_text()
            time.sleep(0.1)
        yield int(address[1])
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def s3(desk, moto_port):
    """Puts the vault on three buckets, and gives the proxy in front of each."""
    proxies = [Proxy(moto_port) for _ in range(3)]
    desk.define("s0:p", "s1:p", "s2:p")
    for number, proxy in enumerate(proxies):
        bucket = uuid.uuid4().hex
        proxy.bucket = f"http://127.0.0.1:{moto_port}/{bucket}"
        urllib.request.urlopen(urllib.request.Request(proxy.bucket, method="PUT")).close()
        with desk.config.open("a") as config:
            config.write(
                f"[sites.s{number}]\nendpoint = 'http://127.0.0.1:{proxy.port}'\nbucket = '{bucket}'\n"
                "access_key_id = 'test'\nsecret_access_key = 'test'\n"
            )
    yield proxies
    for proxy in proxies:
        proxy.close()


@pytest.fixture
def sftp(desk, monkeypatch):
    """OpenSSH's own SFTP server, behind an `ssh` that connects nowhere."""
    server = need("sftp-server", "/usr/lib/openssh", "/usr/libexec", "/usr/libexec/openssh")
    ssh = desk.folder / "bin" / "ssh"
    ssh.parent.mkdir()
    ssh.write_text(
        f'#!/bin/sh\ncase " $* " in *" -G "*) exec {need("ssh")} -F /dev/null "$@";; esac\nexec {server}\n'
    )
    ssh.chmod(0o755)
    monkeypatch.setenv("PATH", f"{ssh.parent}{os.pathsep}{os.environ['PATH']}")
    desk.define(*(f"sftp://127.0.0.1{site}" for site in desk.sites))


@pytest.fixture
def rclone(desk, monkeypatch):
    need("rclone")
    (desk.folder / "rclone.conf").write_text(f"[here]\ntype = alias\nremote = {desk.folder}\n")
    monkeypatch.setenv("RCLONE_CONFIG", str(desk.folder / "rclone.conf"))
    desk.define("rclone://here/a", "b", "c")


@pytest.fixture
def folders(desk):
    pass


@pytest.fixture(params=["folders", "s3"])
def folders_or_s3(request):
    request.getfixturevalue(request.param)
    return request.param


@pytest.fixture(params=["folders", "s3", "sftp", "rclone"])
def every_kind(request):
    request.getfixturevalue(request.param)
