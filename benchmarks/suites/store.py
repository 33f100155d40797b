"""Writing stores: speed against xarray on dask, memory, codecs, and the cost of a scheduler."""

import itertools
import shutil
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numcodecs
import numpy as np
import psutil
import xarray as xr

import sensitivity as sa
from benchmarks import grids
from benchmarks.harness import Section, Settings, Target, Timing, in_fresh_process, race
from benchmarks.loopback import LoopbackCluster
from benchmarks.peers import xarray_on_dask
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Grid
from sensitivity.engine.parallel import cluster
from sensitivity.engine.parallel.schedulers import BlockRunner, block_runner
from sensitivity.engine.store.chunks import WriteBlockTask, zarr_codecs
from sensitivity.engine.store.folders import folder_at
from sensitivity.engine.store.locks import sole_writer
from sensitivity.engine.stored_outputs import StoredOutputs

_CODECS = {
    "Blosc LZ4, byte shuffle (used)": numcodecs.Blosc("lz4", 5, numcodecs.Blosc.SHUFFLE),
    "Blosc LZ4, bit shuffle": numcodecs.Blosc("lz4", 5, numcodecs.Blosc.BITSHUFFLE),
    "Blosc LZ4, no shuffle": numcodecs.Blosc("lz4", 5, numcodecs.Blosc.NOSHUFFLE),
    "Blosc Zstandard 3, byte shuffle": numcodecs.Blosc("zstd", 3, numcodecs.Blosc.SHUFFLE),
    "Zstandard (Zarr's default)": numcodecs.Zstd(0),
}


def run(settings: Settings) -> list[Section]:
    return [_speed(settings), _memory(settings), _codecs(settings), _scheduler(settings)]


def _speed(settings: Settings) -> Section:
    axes = grids.grid("mixed", 2e5 if settings.quick else grids.POINTS)

    def ours(path: Path) -> None:
        sa.sweep_to_store(sa.EXAMPLE, axes, path, progress=False)

    def peer(chunk_points: int, path: Path) -> None:
        lazy = xarray_on_dask(sa.EXAMPLE, axes, chunk_points)
        encoding = {name: {"compressors": zarr_codecs()} for name in lazy}
        lazy.to_zarr(path, encoding=encoding, consolidated=False, zarr_format=3)

    writers = {"sweep_to_store": ours} | {
        f"xarray on dask, chunks of 2^{power}": partial(peer, 2**power) for power in (20, 21)
    }
    paths = {name: settings.scratch / f"{place}.zarr" for place, name in enumerate(writers)}
    seconds: dict[str, list[float]] = {name: [] for name in writers}
    # Not a `race`: each store is deleted off the clock, before its write-back slows the next.
    for warm in (False, *[True] * settings.repeats):
        for name, write in writers.items():
            start = time.perf_counter()
            write(paths[name])
            if warm:
                seconds[name].append(time.perf_counter() - start)
            else:
                _check(paths[name], axes)
            shutil.rmtree(paths[name])

    timings = {name: Timing(rounds) for name, rounds in seconds.items()}
    own, *peers = timings.values()
    return Section(
        f"Writing the mixed grid, {grids.size(axes):,} points, with the same codecs",
        [
            ["writer", "million points a second", "time"],
            *([name, each.rate(grids.size(axes)), str(each)] for name, each in timings.items()),
        ],
        [Target("store against to_zarr", min(map(own.times_faster_than, peers)), at_least=2)],
        timings,
    )


def _check(path: Path, axes: dict[str, np.ndarray]) -> None:
    every = max(1, len(axes["demand"]) // 3)
    stored = xr.open_zarr(path, consolidated=False).isel(demand=slice(None, None, every))
    expected = sa.sweep(sa.EXAMPLE, axes | {"demand": axes["demand"][::every]}, chunks=None)
    xr.testing.assert_allclose(stored.compute(), expected, rtol=1e-9, atol=1e-6)


def _memory(settings: Settings) -> Section:
    path = settings.scratch / "memory.zarr"
    peaks = []
    rows = []
    for points in (2e5, 2e6) if settings.quick else (2e7, 2e8):
        code = (
            "import sensitivity as sa\nfrom benchmarks.grids import grid\n"
            f"sa.sweep_to_store(sa.EXAMPLE, grid('mixed', {points}), {str(path)!r}, progress=False)"
        )
        peaks.append(in_fresh_process(code)["peak_mb"])
        stored = sum(file.stat().st_size for file in path.rglob("c.*"))
        size = grids.size(grids.grid("mixed", points))
        rows.append([f"{size:,}", f"{stored / 1e6:,.0f} MB", f"{peaks[-1]:,.0f} MB"])
        shutil.rmtree(path)
    return Section(
        "Memory while writing a store",
        [["points", "store", "peak memory"], *rows],
        [
            Target("peak memory of a store", max(peaks), " MB", at_most=1000),
            Target("peak memory at ten times the points", peaks[1] / peaks[0], at_most=1.2),
        ],
    )


def _codecs(settings: Settings) -> Section:
    """One block from the middle of each standard grid, on one thread."""
    arrays = []
    for name in grids.NAMES:
        grid = Grid(sa.EXAMPLE, grids.grid(name))
        blocks = Blocks.of_at_most(2**14 if settings.quick else 2**20, grid.shape)
        arrays += (
            StoredOutputs.from_arguments(grid.outputs, "float64")
            .evaluate(grid.points, blocks[len(blocks) // 2])
            .values()
        )
    raw = sum(array.nbytes for array in arrays)

    def encoded_bytes(codec: numcodecs.abc.Codec) -> int:
        return sum(len(codec.encode(array)) for array in arrays)

    contenders = {name: partial(encoded_bytes, codec) for name, codec in _CODECS.items()}
    timings = race(contenders, settings.repeats)
    rows = [
        [name, timings[name].rate(raw), f"{100 * encode() / raw:.0f} %"]
        for name, encode in contenders.items()
    ]
    return Section("Codecs", [["codec", "MB a second", "size"], *rows], timings=timings)


def _scheduler(settings: Settings) -> Section:
    """Scheduler and client are one Python process each, so the busier of them sets the limit."""
    rows = []
    block_seconds = _block_seconds(settings)
    with (
        closing(LoopbackCluster(settings.scratch / "cluster", workers=2)) as loopback,
        block_runner(scheduler=loopback.address) as runner,
    ):
        processes = psutil.Process(loopback.scheduler.pid), psutil.Process()
        for kind, seconds in block_seconds.items():
            # The length at which batches of such blocks settle.
            length = cluster.batch_length([None] * 1000, 1000 * seconds)
            with patch.object(cluster, "_LONGEST_BATCH", length):
                costs = _costs_per_block(settings, runner, processes, length)
            rows.append(
                [
                    kind,
                    f"{1e3 * seconds:.0f} ms",
                    str(length),
                    *(f"{1e3 * cost:.2f} ms" for cost in costs),
                    f"{seconds / max(*costs, 1e-6):,.0f}",
                ]
            )
    header = ["block", "on a worker", "blocks a batch", "on the scheduler", "on the client"]
    return Section(
        "Processor time for a block on a cluster",
        [[*header, "threads that one scheduler feeds (estimate)"], *rows],
    )


def _costs_per_block(
    settings: Settings, runner: BlockRunner, processes: tuple[psutil.Process, ...], length: int
) -> list[float]:
    """From real tasks with small results, on blocks so tiny that thousands of them run quickly."""
    warm_up, count = (8, 40) if settings.quick else (30 * length, 300 * length)
    grid = Grid(sa.EXAMPLE, grids.grid("mixed"))
    path = settings.scratch / "cluster.zarr"
    recording = StoredOutputs.from_arguments(["status"], "float64")
    blocks = Blocks.of_at_most(100, grid.shape)
    (path / "status").mkdir(parents=True)
    with sole_writer(folder_at(path)) as permit:
        task = WriteBlockTask(grid.points, recording, blocks, permit, verify=False)
        results = runner(task, range(warm_up + count))
        list(itertools.islice(results, warm_up))
        before = [sum(process.cpu_times()[:2]) for process in processes]
        list(results)
        after = [sum(process.cpu_times()[:2]) for process in processes]
    shutil.rmtree(path)
    return [(end - start) / count for start, end in zip(before, after, strict=True)]


def _block_seconds(settings: Settings) -> dict[str, float]:
    """What a full-sized block takes on one thread."""
    stored, summarized = (
        grids.grid("mixed", 2e5 if settings.quick else points) for points in (2e7, 2**30)
    )
    path = settings.scratch / "blocks.zarr"
    alone = {"workers": 1, "progress": False}
    timings = race(
        {
            "store": partial(sa.sweep_to_store, sa.EXAMPLE, stored, path, overwrite=True, **alone),
            "summary": partial(sa.summarize, sa.EXAMPLE, summarized, **alone),
        },
        min(settings.repeats, 3),
    )
    blocks = sa.open_sweep(path)["status"].data.npartitions
    shutil.rmtree(path)
    return {
        "store, 2^20 points": timings["store"].median / blocks,
        "summary, 2^26 points": (timings["summary"].median * 2**26 / grids.size(summarized)),
    }
