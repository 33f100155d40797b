"""Nothing is lost to Ctrl-C, a kill, a full disk or a second writer, on a disk or behind a URL."""

import errno
import itertools
import os
import signal
import subprocess
import sys
import threading
import uuid

import fsspec
import pytest
import xarray as xr

import sensitivity as sa
from sensitivity.engine.store import folders, locks, write

AXES = {"demand": [1000, 3400, 4700], "installments": [1, 2]}
OTHER = sa.EXAMPLE.replace(setup_cost=1)

# Writes one block, and then waits within the next for its parent's signal.
STALLING_WRITER = f"""
import os, signal, sys, time
import sensitivity as sa
from sensitivity.engine.store import write

signal.signal(signal.SIGINT, signal.default_int_handler)
write._BLOCK_POINTS = 2

def stall(descriptor):
    if os.path.exists(sys.argv[1] + "/cost_n/c.1.0"):
        print("stalled", flush=True)
        time.sleep(60)

os.fsync = stall
sa.sweep_to_store(sa.EXAMPLE, {AXES}, sys.argv[1], workers=1)
"""


@pytest.fixture(autouse=True)
def small_and_quick(monkeypatch):
    monkeypatch.setattr(write, "_BLOCK_POINTS", 2)
    monkeypatch.setattr(locks, "_RENEW_SECONDS", 0.02)


@pytest.fixture
def url():
    return f"memory://{uuid.uuid4().hex}/run.zarr"


@pytest.fixture(params=["disk", "url"])
def location(request, tmp_path, url):
    return url if request.param == "url" else str(tmp_path / "run.zarr")


def contents(location):
    filesystem, root = fsspec.url_to_fs(str(location))
    paths = (path for path in filesystem.find(root) if not path.endswith("/lock"))
    return {path.removeprefix(root): filesystem.cat_file(path) for path in paths}


def uninterrupted_contents(tmp_path, **options):
    """The files of the same sweep, had nothing gone wrong."""
    sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "unbroken.zarr", **options)
    return contents(tmp_path / "unbroken.zarr")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_live_writer_blocks_and_a_dead_one_does_not(tmp_path, name):
    store = tmp_path / "run.zarr"
    command = [sys.executable, "-c", STALLING_WRITER, store]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as writer:
        try:
            assert writer.stdout.readline() == b"stalled\n"
            with pytest.raises(sa.RunError, match="Another run is writing"):
                sa.sweep_to_store(OTHER, AXES, store, overwrite=True)
        finally:
            writer.send_signal(getattr(signal, name))
        if name == "SIGINT":
            assert b"again to resume" in writer.stderr.read()

    with pytest.raises(sa.InputError, match="1 of 3 blocks"):
        sa.open_sweep(store)
    assert xr.open_zarr(store)["status"].values.tolist() == [[0, 0], [-1, -1], [-1, -1]]
    first_inode = (store / "saving" / "c.0.0").stat().st_ino
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, workers=3)
    assert (store / "saving" / "c.0.0").stat().st_ino == first_inode
    assert contents(store) == uninterrupted_contents(tmp_path)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("over_another", [False, True])
def test_dying_at_every_step_loses_nothing(tmp_path, monkeypatch, over_another):
    """From the fatal step on no change reaches the disk, so there is no cleaning up either."""
    options = {"outputs": "saving", "overwrite": True, "workers": 1}
    expected = uninterrupted_contents(tmp_path, **options)
    sweeps = [sa.sweep(base, AXES, chunks=None) for base in (sa.EXAMPLE, OTHER)]
    truths = {sweep.attrs["scenario"]: sweep for sweep in sweeps}

    def dying_at(fatal_step, steps, function):
        def call(*arguments, **keywords):
            if next(steps) >= fatal_step:
                raise Killed
            return function(*arguments, **keywords)

        return call

    for fatal_step in itertools.count():
        store = tmp_path / f"{fatal_step}.zarr"
        steps = itertools.count()
        if over_another:
            sa.sweep_to_store(OTHER, AXES, store, **options)
        with monkeypatch.context() as patch:
            for owner, name in (
                (os, "fsync"),
                (folders.LocalFolder, "remove"),
                (locks.WritePermit, "revoke"),
            ):
                patch.setattr(owner, name, dying_at(fatal_step, steps, getattr(owner, name)))
            try:
                sa.sweep_to_store(sa.EXAMPLE, AXES, store, **options)
                break
            except Killed:
                pass
        if (store / "status" / "c.0.0").exists():
            seen = xr.open_zarr(store).compute()
            truth = truths[seen.attrs["scenario"]]
            assert (seen["saving"] == truth["saving"]).where(seen["status"] == 0, True).all()
        sa.sweep_to_store(sa.EXAMPLE, AXES, store, **options | {"workers": 2})
        assert contents(store) == expected
    # Each file is a step: the lease, 8 of metadata and coordinates, and 3 blocks of 2 chunks.
    assert fatal_step > 14


def test_full_disk_is_explained_and_resumed(tmp_path, monkeypatch):
    store = tmp_path / "run.zarr"
    calls = itertools.count()

    def fsync(descriptor):
        # The lease, 12 files of metadata and coordinates, and the first block's 6 chunks make 19.
        # So the disk fills up within the second block.
        if next(calls) >= 22:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(sa.RunError, match=r"run.zarr: No space left.*again to resume"):
            sa.sweep_to_store(sa.EXAMPLE, AXES, store, workers=1)
    with pytest.raises(sa.InputError, match="1 of 3 blocks"):
        sa.open_sweep(store)
    sa.sweep_to_store(sa.EXAMPLE, AXES, store)
    assert contents(store) == uninterrupted_contents(tmp_path)


def test_url_is_written_replaced_and_resumed_like_a_folder(tmp_path, url):
    sa.sweep_to_store(OTHER, {"holding_cost": [1, 2, 3]}, url, outputs="feasible")
    sa.sweep_to_store(sa.EXAMPLE, AXES, url, overwrite=True)
    fsspec.filesystem("memory").rm_file(f"{url}/saving/c.1.0")
    with pytest.raises(sa.InputError, match="2 of 3 blocks"):
        sa.open_sweep(url)
    stored = sa.sweep_to_store(sa.EXAMPLE, AXES, url)
    xr.testing.assert_identical(stored.compute(), sa.sweep(sa.EXAMPLE, AXES, chunks=None))
    assert contents(url) == uninterrupted_contents(tmp_path)


def test_file_url_is_the_folder_itself(tmp_path):
    sa.sweep_to_store(sa.EXAMPLE, AXES, f"file://{tmp_path.as_posix()}/run.zarr")
    assert contents(tmp_path / "run.zarr") == uninterrupted_contents(tmp_path)


def test_second_writer_is_refused_and_leaves_the_first_alone(location):
    with locks.sole_writer(folders.folder_at(location)) as permit:
        with pytest.raises(sa.RunError, match="Another run is writing"):
            sa.sweep_to_store(sa.EXAMPLE, AXES, location)
        permit.check()
    assert sa.sweep_to_store(sa.EXAMPLE, AXES, location)["saving"].size == 6


def test_writers_that_start_together_never_both_get_in(location):
    start = threading.Barrier(4)
    tried = threading.Barrier(4)
    admitted = []

    def attempt():
        start.wait()
        try:
            with locks.sole_writer(folders.folder_at(location)):
                admitted.append(True)
                tried.wait()
        except sa.RunError:
            admitted.append(False)
            tried.wait()

    threads = [threading.Thread(target=attempt) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(admitted) == 4
    assert sum(admitted) <= 1


def test_a_dead_writers_workers_are_shut_out(tmp_path, location, monkeypatch):
    monkeypatch.setattr(locks, "_EXPIRY_SECONDS", 0.1)
    orphan = locks.WritePermit(folders.folder_at(location), "_sensitivity/writer-dead")
    orphan.folder.make_subfolder(orphan.writer_key)
    orphan.renew_lease()
    orphan.check()
    sa.sweep_to_store(sa.EXAMPLE, AXES, location)
    with pytest.raises(sa.RunError, match="cannot see this run"):
        orphan.check()
    if "://" not in location:
        with pytest.raises(FileNotFoundError):
            orphan.write([("saving/c.0.0", [b"late"])])
    assert contents(location) == uninterrupted_contents(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_disk_without_locks_gets_a_lease(tmp_path, monkeypatch, code):
    def no_flock(*_):
        raise OSError(code, os.strerror(code))

    expected = uninterrupted_contents(tmp_path)
    monkeypatch.setattr("fcntl.flock", no_flock)
    store = tmp_path / "run.zarr"
    with locks.sole_writer(folders.folder_at(store)), pytest.raises(sa.RunError, match="Another"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, store)

    # What a run that was killed on another host leaves behind.
    (store / "_sensitivity" / "lock").write_text("4242\nanother-host\n")
    dead_writer = store / "_sensitivity" / "writer-0"
    dead_writer.mkdir()
    (dead_writer / "lease").write_text("still")
    monkeypatch.setattr(locks, "_EXPIRY_SECONDS", 0.1)
    sa.sweep_to_store(sa.EXAMPLE, AXES, store)
    assert contents(store) == expected


def test_what_a_file_manager_leaves_does_not_fill_a_folder(tmp_path):
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    with pytest.raises(sa.InputError, match="is empty"):
        sa.open_sweep(tmp_path)
    assert sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path)["saving"].shape == (3, 2)
