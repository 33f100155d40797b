"""Sweeps and summaries on a real scheduler with two worker processes, all on loopback."""

import itertools
import logging
import math
import operator
import socket
import threading
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest
import xarray as xr

import sensitivity as sa
from benchmarks.loopback import LoopbackCluster
from sensitivity.cli.main import main
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.parallel import cluster as cluster_module
from sensitivity.engine.parallel.schedulers import block_runner
from sensitivity.engine.store import write
from tests.paths import DATA

distributed = pytest.importorskip("distributed")

AXES = {"demand": np.linspace(1000, 9000, 40), "rework_rate": np.linspace(1000, 6000, 30)}
# Several blocks in a summary, and inputs too large to be sent with every task.
WIDE = {"demand": np.linspace(1000, 9000, 10_000), "rework_rate": np.linspace(1000, 6000, 400)}


def run_blocks(task, numbers, scheduler):
    with block_runner(scheduler=scheduler) as run:
        yield from run(task, numbers)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(write, "_BLOCK_POINTS", 30)


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with closing(LoopbackCluster(tmp_path_factory.mktemp("cluster"), workers=2)) as cluster:
        yield cluster


@pytest.fixture
def observer(shared_cluster):
    """A client that is not the active one. Every test begins with exactly two workers."""
    with distributed.Client(shared_cluster.address, set_as_default=False) as client:
        while sum(worker.poll() is None for worker in shared_cluster.workers) < 2:
            shared_cluster.add_worker()
        wait_until(lambda: len(client.nthreads()) == 2)
        yield client


@pytest.fixture
def cluster(shared_cluster, observer):
    return shared_cluster


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def kill(process):
    process.kill()
    process.wait()


def tasks_received(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def chunk_files(store):
    return {path.relative_to(store): path.read_bytes() for path in store.glob("*/c.*")}


def on_first_block(monkeypatch, action):
    """Call `action` once in the middle of a run, when the first block's result is counted."""
    pending = [action]
    points_in = Blocks.points_in

    def act_and_count(blocks, number):
        while pending:
            pending.pop()()
        return points_in(blocks, number)

    monkeypatch.setattr(Blocks, "points_in", act_and_count)


def test_store_has_the_same_bytes_as_on_threads(cluster, observer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # not the workers' folder
    before = tasks_received(observer)
    sa.sweep_to_store(sa.EXAMPLE, AXES, "cluster.zarr", scheduler=cluster.address)
    after = tasks_received(observer)
    sa.sweep_to_store(sa.EXAMPLE, AXES, "local.zarr")
    assert before < after == tasks_received(observer)
    assert chunk_files(tmp_path / "cluster.zarr") == chunk_files(tmp_path / "local.zarr")


def test_active_client_is_used_unless_threads_are_asked_for(cluster, observer):
    summarize = partial(sa.summarize, sa.EXAMPLE, WIDE, keep="rework_rate", locate=True)
    before = tasks_received(observer)
    with distributed.Client(cluster.address) as client:
        local = summarize(workers=2)
        assert tasks_received(observer) == before
        xr.testing.assert_identical(summarize(), local)
        assert tasks_received(observer) > before + 1
        assert client.status == "running"


def test_commands_take_a_scheduler(cluster, observer, tmp_path, capsys):
    study = str(DATA / "format_1" / "study.toml")
    for command in (
        ["summarize", study],
        ["sweep", study, "-o", str(tmp_path / "a.zarr"), "--overwrite"],
    ):
        assert main(command) == 0
        local = capsys.readouterr().out
        before = tasks_received(observer)
        assert main([*command, "--scheduler", cluster.address]) == 0
        assert capsys.readouterr().out == local
        assert tasks_received(observer) > before


def test_tasks_in_flight_are_bounded_and_in_order(cluster, observer):
    def tasks_held():
        return observer.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    before = tasks_received(observer)
    endless = run_blocks(operator.neg, itertools.count(), scheduler=cluster.address)
    with closing(endless):
        for expected, (number, result) in enumerate(itertools.islice(endless, 5000)):
            assert (number, result) == (expected, -expected)
            if number % 50 == 0:
                assert tasks_held() <= 32
    assert tasks_received(observer) - before < 500  # quick blocks travel in batches
    wait_until(lambda: tasks_held() == 0)


@pytest.mark.parametrize(
    ("results", "seconds", "length"),
    [
        ([True] * 4, 0.0, 8),  # at most twice as long as the last batch
        ([True] * 60, 0.001, 64),  # never more than 64
        ([True] * 20, 4.0, 5),  # as many as take one second
        ([True], 30.0, 1),  # never fewer than one
        ([np.empty(2**18)] * 8, 0.001, 2),  # as many results of 2 MiB as fit in 4 MiB
    ],
)
def test_batches_grow_until_they_are_slow_or_large(results, seconds, length):
    assert cluster_module.batch_length(results, seconds) == length


def test_a_tasks_own_error_arrives_as_it_is(cluster):
    with pytest.raises(ValueError, match=r"math domain error|expected a"):
        list(run_blocks(math.sqrt, [4, -1], scheduler=cluster.address))


def test_worker_that_cannot_reach_the_store_is_an_error(cluster):
    with pytest.raises(sa.RunError, match="Every worker must reach the store"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, "memory://private/run.zarr", scheduler=cluster.address)


def test_worker_of_another_version_is_an_error(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "99.0")
    with pytest.raises(sa.RunError, match=rf"has epq-sensitivity {sa.__version__}.*version 99.0"):
        sa.summarize(sa.EXAMPLE, AXES, scheduler=cluster.address)


def test_store_survives_a_killed_worker(cluster, tmp_path, monkeypatch):
    sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "local.zarr")
    victim = next(worker for worker in cluster.workers if worker.poll() is None)
    on_first_block(monkeypatch, partial(kill, victim))
    sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "cluster.zarr", scheduler=cluster.address)
    assert victim.poll() is not None
    assert chunk_files(tmp_path / "cluster.zarr") == chunk_files(tmp_path / "local.zarr")


def test_summary_survives_the_loss_of_every_worker(cluster, monkeypatch):
    def replace_all():
        for worker in cluster.workers:
            kill(worker)
        cluster.add_worker()

    axes = WIDE | {"installments": range(1, 9)}
    local = sa.summarize(sa.EXAMPLE, axes, keep="n")
    monkeypatch.setattr(cluster_module, "_NO_WORKER_WARNING_SECONDS", 0)
    monkeypatch.setattr(cluster_module, "_POLL_SECONDS", 0.02)
    on_first_block(monkeypatch, replace_all)
    with pytest.warns(sa.SensitivityWarning, match="no workers"):
        remote = sa.summarize(sa.EXAMPLE, axes, keep="n", scheduler=cluster.address)
    xr.testing.assert_identical(remote, local)


def test_worker_without_the_package_is_an_error(cluster, observer, tmp_path):
    bare = cluster.add_worker(with_package=False)
    try:
        wait_until(lambda: len(observer.nthreads()) == 3)
        with pytest.raises(sa.RunError, match=r"cannot load epq-sensitivity.*on every worker"):
            sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "run.zarr", scheduler=cluster.address)
        assert not list(tmp_path.iterdir())
        # One that joins after the first check is found by the tasks that it gets.
        with pytest.raises(sa.RunError, match="cannot load epq-sensitivity"):
            list(cluster_module.run_on_cluster(observer, operator.neg, range(500)))
    finally:
        kill(bare)


def test_scheduler_that_dies_is_a_plain_error(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 2)
    with closing(LoopbackCluster(tmp_path / "cluster", workers=1)) as doomed:
        monkeypatch.setattr(cluster_module, "_NO_WORKER_WARNING_SECONDS", 60)
        on_first_block(monkeypatch, partial(kill, doomed.scheduler))
        with pytest.raises(sa.RunError, match=r"scheduler was lost.*again to resume"):
            sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "run.zarr", scheduler=doomed.address)
    assert not [record for record in caplog.records if record.exc_info]
    resumed = sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "run.zarr")
    xr.testing.assert_equal(resumed, sa.sweep(sa.EXAMPLE, AXES, chunks=None))


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_unreachable_scheduler_is_an_error(tmp_path, monkeypatch, listens):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(sa.RunError, match=f"No Dask scheduler answered at {address}"):
            sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "run.zarr", scheduler=address)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address", [" ", 8786, "tcp://127.0.0.1:port", "carrier-pigeon://loft"])
def test_malformed_address_is_bad_input(address):
    with pytest.raises(sa.InputError, match="must be an address such as"):
        sa.summarize(sa.EXAMPLE, AXES, scheduler=address)


NOTEBOOK = """
import numpy as np, scipy.special
RATE = 0.25
def traced(a=1.0, b=2.0):
    return np.exp(-RATE * a) * b
def direct(a=1.0, b=2.0):
    if np.any(a == 7.5):
        raise OSError("no data")
    return scipy.special.erf(RATE * a) * b
"""


def run_notebook():
    """The globals of a notebook, whose functions no worker can import."""
    namespace = {"__name__": "__main__"}
    exec(NOTEBOOK, namespace)
    return namespace


@pytest.mark.parametrize("name", ["traced", "direct"])
def test_a_function_from_a_notebook_runs_on_the_workers(cluster, tmp_path, name):
    notebook = run_notebook()
    axes = {"a": np.linspace(0, 3, 20), "b": np.linspace(1, 2, 7)}
    expected = notebook[name](axes["a"][:, None], axes["b"])
    stored = sa.sweep_to_store(
        notebook[name], axes, tmp_path / "run.zarr", scheduler=cluster.address
    )
    np.testing.assert_allclose(stored.result, expected, 1e-14)
    summary = sa.summarize(
        notebook[name], axes, keep="a", quantiles=[0.5], scheduler=cluster.address
    )
    np.testing.assert_allclose(summary.quantiles[:, 0], np.median(expected, axis=1), 1e-14)


def test_a_functions_error_on_a_worker_stays_its_own(cluster, tmp_path):
    notebook = run_notebook()
    axes = {"a": np.arange(0, 500, 0.5)}
    with pytest.raises(OSError, match=r"no data\n.*direct, called with a=7\.5"):
        sa.sweep_to_store(
            notebook["direct"], axes, tmp_path / "run.zarr", scheduler=cluster.address
        )


def test_a_function_that_cannot_travel_is_refused(cluster):
    lock = threading.Lock()
    with pytest.raises(sa.InputError, match=r"cannot be sent.*workers="):
        sa.summarize(lambda a: np.sinc(a) + lock.locked(), {"a": [1, 2]}, scheduler=cluster.address)
