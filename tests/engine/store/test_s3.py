"""A store on S3, played by a moto server on loopback."""

import os
import subprocess
import sys
import uuid

import fsspec
import pytest
import xarray as xr
import zarr.core.sync
from moto.server import ThreadedMotoServer

import sensitivity as sa
from sensitivity.engine.store import locks, write

AXES = {"demand": [1000, 3400, 4700], "installments": [1, 2]}

# Writes one block, and then waits within the next to be killed.
STALLING_WRITER = f"""
import sys, time
import sensitivity as sa
from sensitivity.engine.store import folders, locks, write

write._BLOCK_POINTS = 2
locks._RENEW_SECONDS = 0.05
upload = folders.RemoteFolder.write

def stalling(folder, files, staging):
    for key, parts in files:
        if key == "cost_n/c.1.0":
            print("stalled", flush=True)
            time.sleep(120)
        upload(folder, [(key, parts)], staging)

folders.RemoteFolder.write = stalling
sa.sweep_to_store(sa.EXAMPLE, {AXES}, sys.argv[1], workers=1)
"""


async def close_session_of_zarr():
    """Close the asynchronous file system through which Zarr has read the stores.

    s3fs closes only its synchronous ones by itself. fsspec caches the others by thread, so this
    finds Zarr's if it runs on Zarr's event loop.
    """
    filesystem = fsspec.filesystem("s3", asynchronous=True)
    session = await filesystem.set_session()
    await session.close()


@pytest.fixture(scope="module")
def s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        filesystem = fsspec.filesystem("s3")
        yield filesystem
        zarr.core.sync.sync(close_session_of_zarr())
        filesystem.clear_instance_cache()  # the cached ones point at this server
    server.stop()


@pytest.fixture
def url(s3):
    bucket = uuid.uuid4().hex
    s3.mkdir(bucket)
    return f"s3://{bucket}/run.zarr"


def test_a_killed_run_resumes(s3, url, monkeypatch):
    monkeypatch.setattr(write, "_BLOCK_POINTS", 2)
    monkeypatch.setattr(locks, "_RENEW_SECONDS", 0.1)
    with subprocess.Popen(
        [sys.executable, "-c", STALLING_WRITER, url], stdout=subprocess.PIPE
    ) as writer:
        try:
            assert writer.stdout.readline() == b"stalled\n"
            with pytest.raises(sa.RunError, match="Another run is writing"):
                sa.sweep_to_store(sa.EXAMPLE, AXES, url)
        finally:
            writer.kill()

    with pytest.raises(sa.InputError, match="1 of 3 blocks"):
        sa.open_sweep(url)
    s3.put_tags(f"{url}/saving/c.0.0", {"written": "once"})  # a new upload would lose it
    monkeypatch.setattr(locks, "_EXPIRY_SECONDS", 0.3)
    resumed = sa.sweep_to_store(sa.EXAMPLE, AXES, url)
    xr.testing.assert_equal(resumed.compute(), sa.sweep(sa.EXAMPLE, AXES, chunks=None))
    assert s3.get_tags(f"{url}/saving/c.0.0") == {"written": "once"}


def test_a_mistyped_bucket_is_not_created(s3):
    with pytest.raises(sa.InputError, match=r"bucket 'mistyped' .* does not exist"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, "s3://mistyped/run.zarr")
    assert "mistyped" not in s3.ls("", refresh=True)


def test_a_cache_in_front_is_refused(url):
    with pytest.raises(sa.InputError, match=f"through a cache.*itself: {url}"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, f"simplecache::{url}")
