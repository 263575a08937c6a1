"""Odd paths, overlapping work and unusual ways out, none of which may cost a file."""

import gzip
import os

import fsspec
import numpy as np
import pytest

import sake


def test_a_path_that_exists_is_no_pattern(fs):
    fs.pipe({"v/r[1].csv": b"bracket", "v/r1.csv": b"plain"})
    assert fs.cat("v/r[1].csv") == fs.get_mapper("v")["r[1].csv"] == b"bracket"
    fs.cp("v/r[1].csv", "v/copy")
    fs.rm("v/r[1].csv")
    assert fs.cat(fs.find("v")) == {"v/copy": b"bracket", "v/r1.csv": b"plain"}
    assert fs.cat("v/r[1].csv") == {"v/r1.csv": b"plain"}


def test_a_copy_never_overwrites_its_own_sources(fs):
    files = {"v/d/a": b"outer", "v/d/s/a": b"inner"}
    fs.pipe(files)
    with pytest.raises(sake.Error, match="overwrite"):
        fs.cp("v/d/", "v/d/s/", recursive=True)
    with pytest.raises(sake.Error, match="overwrite"):
        fs.cp(["v/d/a", "v/d/s/a"], ["v/d/s/a", "v/other"])
    assert fs.cat(fs.find("v")) == files


def test_an_exception_that_is_raised_again_publishes_nothing(fs):
    fs.pipe("v/x", b"old")
    with pytest.raises(KeyError):
        try:
            raise KeyError
        except KeyError:
            with fs.open("v/x", "w") as file:
                file.write("half")
                raise
    with pytest.raises(KeyError), pytest.warns(sake.Warning, match="not stored"):
        try:
            raise KeyError
        except KeyError as error:
            with fsspec.open("sake://v/x", "w") as file:
                file.write("half")
                raise error.with_traceback(None) from None
    assert fs.cat("v/x") == b"old"
    with fs.open("v/x", "wt", compression="gzip", encoding="utf-16-le") as file:
        file.write("new")
    assert gzip.decompress(fs.cat("v/x")) == "new".encode("utf-16-le")


def test_a_write_that_loses_to_a_later_one_warns(fs):
    file = fs.open("v/x", "wb")
    fs.pipe("v/x", b"1")
    fs.pipe("v/x", b"2")
    with pytest.warns(sake.Warning, match="overlapped"):
        file.close()
    assert fs.cat("v/x") == b"2"


def test_an_overwrite_onto_empty_mount_points_warns(fs, desk):
    fs.pipe("v/x", b"old")
    for site in desk.sites[1:]:
        site.rename(site.with_suffix(".away"))
        site.mkdir()
    with pytest.warns(sake.Warning, match="mount"):
        fs.pipe("v/x", b"new")


def test_sites_stay_in_place_when_the_working_folder_changes(desk):
    fs = fsspec.filesystem("sake", config_file="sites.toml", skip_instance_cache=True)
    with fs.open("v/x", "wb") as file:
        file.write(b"data")
        for site in "abc":
            os.makedirs(f"other/{site}")
        os.chdir("other")
    assert len(desk.shares()) == 3
    assert fs.cat("v/x") == b"data"


def test_an_upload_leaves_no_folder_behind(fs, desk):
    fs.put_file(str(desk.config), "v/d/x")
    fs.rm("v/d/x")
    assert fs.ls("v") == []


def test_a_buffer_of_objects_is_refused(fs):
    objects = np.array(["text"], dtype=object)
    with pytest.raises(TypeError, match="objects"):
        sake.Records(sake.Key.generate(), 2, 3).share(objects)
    with pytest.raises(sake.Error, match="objects"), fs.open("v/x", "wb") as file:
        file.write(objects)
