"""The libraries that people use, unchanged but for a URL."""

import os
import re
import signal
from datetime import UTC, datetime

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.fs
import pyarrow.parquet as pq
import pytest
import zarr
from conftest import ROOT
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import sake


@pytest.fixture
def frame():
    return pd.DataFrame({"id": np.arange(30_000), "part": np.arange(30_000) % 3, "text": 'é,"x"'})


def by_id(frame):
    return frame.sort_values("id").reset_index(drop=True)[["id", "text"]].astype({"text": "str"})


def test_the_manuals_example_runs(desk, frame):
    desk.define(*"abc", name="nightly")
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    exec(example, {"frame": frame})  # noqa: S102
    assert_frame_equal(pd.read_parquet("sake://nightly/events"), frame)


def test_pandas(frame, folders_or_s3):
    for name in ["x.csv", "x.csv.gz", "x.csv.zip"]:
        frame.to_csv(f"sake://v/{name}", index=False)
        assert_frame_equal(pd.read_csv(f"sake://v/{name}"), frame)
    frame.head().to_parquet("sake://v/events/x.parquet")
    frame.to_parquet("sake://v/events/x.parquet")
    assert_frame_equal(pd.read_parquet("sake://v/events/x.parquet"), frame)
    assert_frame_equal(pd.read_parquet("sake://v/events", columns=["id"]), frame[["id"]])


@pytest.mark.filterwarnings("ignore:.*was not stored:sake.Warning")
def test_clients_that_fail_midway_leave_the_old_file(fs, frame):
    class Unprintable:
        def __str__(self):
            raise ZeroDivisionError

    fs.pipe("v/x", b"old")
    with pytest.raises(ZeroDivisionError):
        pd.DataFrame({"a": [*range(5000), Unprintable()]}).to_csv("sake://v/x", chunksize=100)
    table = pa.table(frame)
    with pytest.raises(ZeroDivisionError), pq.ParquetWriter("v/x", table.schema, filesystem=fs) as writer:
        writer.write_table(table)
        raise ZeroDivisionError
    with pytest.raises(pa.ArrowException):
        pd.DataFrame({"a": [{}]}).to_parquet("sake://v/x")
    assert fs.cat(fs.find("v")) == {"v/x": b"old"}


def test_pyarrows_partitioned_datasets(fs, frame):
    options = {"filesystem": fs, "format": "parquet"}
    for behaviour in ["error", "delete_matching"]:
        ds.write_dataset(
            pa.table(frame),
            "v/set",
            partitioning=["part"],
            partitioning_flavor="hive",
            existing_data_behavior=behaviour,
            **options,
        )
    dataset = ds.dataset("v/set", partitioning="hive", **options)
    assert len(dataset.files) == 3
    assert_frame_equal(by_id(dataset.to_table().to_pandas()), by_id(frame))
    assert dataset.count_rows(filter=ds.field("part") == 1) == 10_000
    info = pyarrow.fs.PyFileSystem(pyarrow.fs.FSSpecHandler(fs)).get_file_info(dataset.files[0])
    assert abs((datetime.now(UTC) - info.mtime).total_seconds()) < 100


def test_one_column_fetches_only_its_stripes(fs, s3):
    chance = np.random.default_rng(1)
    frame = pd.DataFrame({f"c{number}": chance.random(625_000) for number in range(10)})
    frame.to_parquet("sake://v/wide.parquet", use_dictionary=False)
    assert fs.size("v/wide.parquet") > 50e6
    before = sum(proxy.fetched for proxy in s3)
    assert_frame_equal(pd.read_parquet("sake://v/wide.parquet", columns=["c4"]), frame[["c4"]])
    assert 5e6 < sum(proxy.fetched for proxy in s3) - before <= 15e6


def test_zarr(fs, desk):
    data = np.arange(6400.0).reshape(80, 80)
    group = zarr.open_group("sake://v/g.zarr", mode="w")
    group.create_array("plain", shape=(80, 120), chunks=(40, 40), dtype="f8")[:, :80] = data
    group.create_array("sharded", shape=(80, 80), chunks=(10, 10), shards=(40, 80), dtype="f8")[:] = data
    group["plain"][0, 0] = data[0, 0] = -1
    desk.sites[0].rename("away")
    with pytest.warns(sake.Warning):
        group = zarr.open_group("sake://v/g.zarr", mode="r")
        assert sorted(group) == ["plain", "sharded"]
        assert (group["plain"][:] == np.pad(data, [(0, 0), (0, 40)])).all()
        assert (group["sharded"][45:55, 5:15] == data[45:55, 5:15]).all()
    os.rename("away", desk.sites[0])
    zarr.open_group("sake://v/g.zarr", mode="w")
    assert fs.find("v") == ["v/g.zarr/zarr.json"]


def test_duckdb(fs):
    db = duckdb.connect(config={"autoinstall_known_extensions": False})
    db.register_filesystem(fs)
    for rows in [10, 3000]:
        query = f"(select range as id, range % 3 as part from range({rows}))"
        db.execute(f"copy {query} to 'sake://v/x.parquet'")
        db.execute(f"copy {query} to 'sake://v/x.csv' (use_tmp_file true)")
        db.execute(f"copy {query} to 'sake://v/set' (format parquet, partition_by part, overwrite_or_ignore)")
        for source in ["x.parquet", "x.csv", "set/*/*.parquet"]:
            found = db.execute(f"select count(*), max(id) from 'sake://v/{source}'").fetchall()
            assert found == [(rows, rows - 1)]
    assert len(fs.find("v")) == 5
    failing = "(select if(range < 500000, range, error('midway')) from range(600000))"
    with pytest.raises(duckdb.Error, match="midway"):
        db.execute(f"copy {failing} to 'sake://v/x.csv'")
    assert db.execute("select count(*) from 'sake://v/x.csv'").fetchall() == [(3000,)]


def test_a_folder_just_made_lists_as_empty(fs):
    fs.mkdir("sake://v/new/inner")
    assert fs.ls("v/new/inner") == [] and fs.ls("v/new", detail=False) == ["v/new/inner"]
    fs.rmdir("v/new/inner")
    assert not fs.exists("v/new/inner")


def test_dask_with_a_worker_killed_during_a_write(fs, desk, frame, folders_or_s3):
    def arm(marker):
        """The first worker to close the second part dies at that point, with all of it written."""
        from sake._files import Writer

        commit = Writer.commit

        def commit_or_die(writer):
            if "part.1" in writer.path and not os.path.exists(marker):
                writer._send_gathered()
                open(marker, "x").close()
                os.kill(os.getpid(), signal.SIGKILL)
            commit(writer)

        Writer.commit = commit_or_die

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": desk.folder / "dask"}
    with LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster, Client(cluster) as client:
        dd.from_pandas(frame.head(8), npartitions=4).to_parquet("sake://v/set")
        assert len(dd.read_parquet("sake://v/set")) == 8
        client.run(arm, str(desk.folder / "killed"))
        dd.from_pandas(frame, npartitions=4).to_parquet("sake://v/set")
        assert (desk.folder / "killed").exists()
        assert_frame_equal(by_id(dd.read_parquet("sake://v/set").compute()), by_id(frame))
        dd.from_pandas(frame, npartitions=2).to_csv("sake://v/csv/*.csv", index=False)
        table = dd.read_csv("sake://v/csv/*.csv", blocksize=100_000).compute()
        assert_frame_equal(by_id(table), by_id(frame))
    assert len(fs.find("v/set")) == 4
    desk.command("verify", "--vault", "v", "--all")
