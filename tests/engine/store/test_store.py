"""The store: its format, what it refuses, and what it mends."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine.store import chunks, is_store, write
from tests.paths import DATA

FORMAT_1 = DATA / "format_1"
# This grid holds every status. With at most 12 points a block, it has blocks of 10, 10, 10 and 5.
AXES = {"demand": [1000, 2000, 3400, 4700, 5500, 9000, 50_000], "installments": [1, 2, 3, 4, 5]}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(write, "_BLOCK_POINTS", 12)


@pytest.fixture
def store(tmp_path):
    sa.sweep_to_store(sa.EXAMPLE, AXES, tmp_path / "run.zarr")
    return tmp_path / "run.zarr"


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the blocks that get computed."""
    numbers = []
    write_block = chunks.WriteBlockTask.__call__

    def record_and_write(task, number):
        numbers.append(number)
        return write_block(task, number)

    monkeypatch.setattr(chunks.WriteBlockTask, "__call__", record_and_write)
    return numbers


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def edit_attributes(store, **changes):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"] |= changes
    (store / "zarr.json").write_text(json.dumps(root))


def in_memory(base=sa.EXAMPLE, axes=AXES, **options):
    return sa.sweep(base, axes, chunks=None, **options)


def test_store_opens_as_the_sweep_itself(store):
    opened = sa.open_sweep(store)
    assert opened["saving"].chunks == ((2, 2, 2, 1), (5,))
    assert set(np.unique(opened["status"])) == {0, 1, 2, 3}
    xr.testing.assert_identical(opened.compute(), in_memory())
    saving = float(opened["saving"].sel(demand=3400, installments=3))
    assert saving == pytest.approx(13_064, abs=1)  # the paper's scenario 2


@settings(max_examples=12)
@given(
    lengths=st.lists(st.integers(1, 5), min_size=0, max_size=3),
    block_points=st.integers(3, 40),
    dtype=st.sampled_from(["float64", "float32"]),
    workers=st.integers(1, 3),
)
def test_any_shape_and_blocking_reads_back(tmp_path_factory, lengths, block_points, dtype, workers):
    names = ("demand", "rework_rate", "setup_cost")
    axes = {
        name: np.linspace(1000, 9000, length) for name, length in zip(names, lengths, strict=False)
    }
    path = tmp_path_factory.mktemp("any") / "run.zarr"
    write._BLOCK_POINTS = block_points  # the fixture restores it
    stored = sa.sweep_to_store(
        sa.EXAMPLE, axes, path, outputs="saving", dtype=dtype, workers=workers
    )
    expected = in_memory(axes=axes)
    dtypes = {name: variable.dtype for name, variable in stored.items()}
    assert dtypes == {"saving": dtype, "status": "i1"}
    np.testing.assert_array_equal(stored["saving"], expected["saving"].astype(dtype))
    np.testing.assert_array_equal(stored["status"], expected["status"])


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_opens_it_without_a_warning(tmp_path, consolidated):
    base = sa.EXAMPLE.replace(defect=sa.Empirical([0.1, 0.25], weights=[3, 1]))
    axes = {"defect": {"=today": base.defect, "größer": sa.Uniform(0, 0.2)}, "n": [1, 2]}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ours = sa.sweep_to_store(base, axes, tmp_path / "a [1].zarr")
        plain = xr.open_zarr(tmp_path / "a [1].zarr", consolidated=consolidated).compute()
    xr.testing.assert_identical(ours.compute(), in_memory(base, axes))
    np.testing.assert_array_equal(plain["saving"], ours["saving"])
    assert plain["defect"].values.tolist() == ["=today", "größer"]
    assert plain.attrs["format_version"] == 1
    assert plain.attrs["package_version"] == sa.__version__
    assert sa.Scenario.from_dict(json.loads(plain.attrs["scenario"])) == base


def test_title_and_units_are_labels_and_may_change(store, computed):
    units = sa.Units("€", "week")
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, title="Gearbox", units=units)
    opened = sa.sweep_to_store(sa.EXAMPLE, AXES, store)
    labels = [opened.attrs[key] for key in ("title", "currency", "time_unit")]
    assert labels == ["Gearbox", "€", "week"]
    assert opened["saving"].attrs["units"] == "€ per week"
    assert opened["demand"].attrs["units"] == "items per week"
    assert computed == []


def test_resuming_computes_only_the_missing_blocks(store, computed):
    unbroken = contents(store)
    (store / "status" / "c.1.0").unlink()
    (store / "cost_n" / "c.3.0").unlink()
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, workers=3)
    assert sorted(computed) == [1, 3]
    assert contents(store) == unbroken


def test_resuming_keeps_the_blocks_of_the_store(store, monkeypatch):
    unbroken = contents(store)
    (store / "status" / "c.1.0").unlink()
    monkeypatch.setattr(write, "_BLOCK_POINTS", 20)
    sa.sweep_to_store(sa.EXAMPLE, AXES, store)
    assert contents(store) == unbroken


def test_unfinished_store_is_refused_unless_asked_for(store):
    (store / "status" / "c.0.0").unlink()
    (store / "saving" / "c.1.0").unlink()
    for stray in ("c.4.0", "c.00.0", "c.0", ".DS_Store"):
        (store / "status" / stray).touch()
        (store / "saving" / stray).touch()
    # The last two blocks are left, with 15 of the 35 points.
    with pytest.raises(sa.InputError, match=r"2 of 4 blocks \(42.9 %\).*resume.*partial=True"):
        sa.open_sweep(store)
    partial = sa.open_sweep(store, partial=True).compute()
    assert (partial["status"][:4] == -1).all()
    assert partial["cost_n"][:4].isnull().all()
    xr.testing.assert_equal(partial.isel(demand=slice(4, 7)), in_memory().isel(demand=slice(4, 7)))
    assert (xr.open_zarr(store)["status"][:2] == -1).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"base": sa.EXAMPLE.replace(setup_cost=1)}, "setup_cost is 20000, not 1"),
        ({"base": sa.EXAMPLE.replace(lot_size=9)}, "lot_size is 'unset', not 9"),
        ({"base": sa.EXAMPLE.replace(defect_high=0.2)}, "defect.high is 0.3, not 0.2"),
        ({"base": sa.EXAMPLE.replace(defect=0.1)}, "defect is uniform, not constant"),
        (
            {"axes": AXES | {"installments": [1, 2]}},
            "5 values from 1 to 5, not 2 values from 1 to 2",
        ),
        ({"axes": AXES | {"installments": [1, 3, 2, 4, 5]}}, "installments has other values"),
        ({"axes": dict(reversed(AXES.items()))}, "not 'installments, demand'"),
        ({"outputs": ["saving"]}, "not 'saving, status'"),
        ({"dtype": "float32"}, "dtype is 'float64', not 'float32'"),
    ],
)
def test_another_sweep_is_refused_with_the_difference(store, tmp_path, changes, words):
    before = contents(store)
    arguments = {"base": sa.EXAMPLE, "axes": AXES} | changes
    with pytest.raises(sa.InputError, match="--overwrite") as refusal:
        sa.sweep_to_store(path=store, **arguments)
    assert words in str(refusal.value)
    assert contents(store) == before

    sa.sweep_to_store(path=store, overwrite=True, **arguments)
    sa.sweep_to_store(path=tmp_path / "fresh.zarr", **arguments)
    assert contents(store) == contents(tmp_path / "fresh.zarr")


def test_another_history_under_the_same_label_is_another_sweep(tmp_path):
    sa.sweep_to_store(sa.EXAMPLE, {"defect": {"a": sa.Empirical([0.1, 0.2])}}, tmp_path)
    with pytest.raises(sa.InputError, match=r"defect law 'a'\.rates has other values"):
        sa.sweep_to_store(sa.EXAMPLE, {"defect": {"a": sa.Empirical([0.1, 0.21])}}, tmp_path)


def test_overwrite_resumes_its_own_unfinished_run_and_redoes_a_finished_one(store, computed):
    (store / "status" / "c.2.0").unlink()
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, overwrite=True)
    assert computed == [2]
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, overwrite=True, workers=1)
    assert computed == [2, 0, 1, 2, 3]


@pytest.mark.parametrize("kind", ["file", "folder", "derived zarr"])
def test_overwrite_spares_what_is_not_a_store(store, tmp_path, kind):
    target = tmp_path / "mine" / "data.zarr"
    target.parent.mkdir()
    if kind == "file":
        target.write_text("thesis")
    elif kind == "folder":
        target.mkdir()
        (target / "thesis.txt").write_text("thesis")
    else:  # carries all the attributes of a store
        (xr.open_zarr(store).drop_encoding().compute()).to_zarr(target, consolidated=False)
    before = sorted(target.parent.rglob("*")), contents(target.parent)
    assert is_store(store)
    assert not is_store(target)
    with pytest.raises(sa.InputError, match="never overwritten"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, target, overwrite=True)
    with pytest.raises(sa.InputError, match="not a sweep store"):
        sa.open_sweep(target)
    assert (sorted(target.parent.rglob("*")), contents(target.parent)) == before


def test_overwrite_spares_the_users_files_inside_a_store(store):
    (store / "notes.txt").write_text("mine")
    (store / "feasible").write_text("mine too")
    with pytest.raises(sa.InputError, match="holds feasible"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, store, outputs="feasible", overwrite=True)
    sa.sweep_to_store(sa.EXAMPLE, {"n": [1]}, store, overwrite=True)
    assert (store / "notes.txt").read_text() == "mine"
    assert (store / "feasible").read_text() == "mine too"


def test_overwrite_follows_no_name_out_of_the_store(store, tmp_path):
    (tmp_path / "kept").mkdir()
    layout = json.loads((store / "zarr.json").read_text())["attributes"]["layout"]
    edit_attributes(store, layout=layout.replace('"saving"', '"../kept"'))
    with pytest.raises(sa.InputError, match="is damaged"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, store, overwrite=True)
    assert (tmp_path / "kept").exists()


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[30] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "flipped bit": flip_a_bit,
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:20]),
    "emptied": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "deleted": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("key", ["saving/c.1.0", "demand/c.0"])
def test_damage_is_never_read_and_verify_mends_it(store, key, damage):
    sound = contents(store)
    untouched_inode = (store / "cost_n" / "c.1.0").stat().st_ino
    DAMAGE[damage](store / key)
    with pytest.raises((ValueError, RuntimeError), match=r"checksum|damaged|unfinished"):
        sa.open_sweep(store).compute()
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, verify=True)
    assert contents(store) == sound
    if key != "saving/c.1.0":  # then nothing of that block was damaged
        assert (store / "cost_n" / "c.1.0").stat().st_ino == untouched_inode


def test_verify_finds_a_sound_chunk_in_the_wrong_place_and_lost_folders(store):
    sound = contents(store)
    shutil.copy(store / "saving" / "c.0.0", store / "saving" / "c.1.0")
    shutil.rmtree(store / "cost_n")
    sa.sweep_to_store(sa.EXAMPLE, AXES, store, verify=True)
    assert contents(store) == sound


def test_newer_format_is_refused_even_with_overwrite(store):
    edit_attributes(store, format_version=3, layout="something new")
    before = contents(store)
    assert is_store(store)
    with pytest.raises(sa.InputError, match=r"format version 3.*Upgrade"):
        sa.open_sweep(store, partial=True)
    with pytest.raises(sa.InputError, match="format version 3"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, store, overwrite=True)
    assert contents(store) == before


def test_resuming_another_releases_store_warns(store):
    edit_attributes(store, package_version="0.0.1")
    (store / "status" / "c.0.0").unlink()
    with pytest.warns(sa.SensitivityWarning, match=r"3 blocks from epq-sensitivity 0\.0\.1"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, store)


def test_format_1_stays_readable():
    """Never regenerate these files: they stand for the stores that users have."""
    study = sa.load_study(FORMAT_1 / "study.toml")
    stored = sa.open_sweep(FORMAT_1 / "run.zarr")
    paper = stored.sel(demand=3400, installments=3, defect="paper").compute()
    # From the paper's scenarios 1 and 2. The cost of policy n is its 432,490 plus the saving.
    figures = {"lot_size_n": 3427, "lot_size_n_plus_1": 4154, "cost_n": 445_554, "saving": 13_064}
    assert {name: round(float(paper[name])) for name in figures} == figures
    xr.testing.assert_allclose(stored, in_memory(study.scenario, study.sweep), rtol=1e-9)
    assert sa.Scenario.from_dict(json.loads(stored.attrs["scenario"])) == study.scenario
    assert stored.attrs["title"] == study.title


@pytest.mark.filterwarnings("ignore:.*from epq-sensitivity")
def test_format_1_stays_resumable(tmp_path, computed):
    study = sa.load_study(FORMAT_1 / "study.toml")
    copy = shutil.copytree(FORMAT_1 / "run.zarr", tmp_path / "run.zarr")
    (copy / "saving" / "c.0.0.0").unlink()
    resumed = sa.sweep_to_store(study.scenario, study.sweep, copy)
    assert computed == [0]
    xr.testing.assert_allclose(resumed, sa.open_sweep(FORMAT_1 / "run.zarr"), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*from epq-sensitivity")
def test_verifying_another_releases_store_mends_only_what_is_wrong(tmp_path):
    study = sa.load_study(FORMAT_1 / "study.toml")
    copy = shutil.copytree(FORMAT_1 / "run.zarr", tmp_path / "run.zarr")
    shutil.copy(copy / "cost_n_plus_1" / "c.0.0.0", copy / "cost_n" / "c.0.0.0")
    before = contents(copy)
    mended = sa.sweep_to_store(study.scenario, study.sweep, copy, verify=True)
    changed = [name for name, content in contents(copy).items() if before[name] != content]
    chunks_of_outputs = [name for name in changed if name.endswith("/c.0.0.0")]
    assert chunks_of_outputs == ["cost_n/c.0.0.0"]
    xr.testing.assert_allclose(mended, sa.open_sweep(FORMAT_1 / "run.zarr"), rtol=1e-12)


@pytest.mark.filterwarnings("ignore:.*from epq-sensitivity")
@pytest.mark.parametrize(("error", "is_kept"), [(1e-13, True), (1e-9, False)])
def test_another_releases_saving_is_judged_against_the_cost(tmp_path, error, is_kept):
    base = sa.EXAMPLE.replace(h2=20, K1=0, defect=0, P=1e9)
    path = tmp_path / "run.zarr"
    axes = {"setup_cost": [1000, 2000, 3000]}
    run = sa.sweep_to_store(base, axes, path).compute()
    shifted = (run.saving + error * run.cost_n).values
    (path / "saving" / "c.0").write_bytes(b"".join(chunks._encode(shifted)))
    edit_attributes(path, package_version="0.0.1")
    verified = sa.sweep_to_store(base, axes, path, verify=True)
    np.testing.assert_array_equal(verified.saving, shifted if is_kept else run.saving)


# 40,000³ points of 41 bytes (five outputs of 8, and the status) take 2.62 PB.
HUGE = dict.fromkeys(["demand", "rework_rate", "setup_cost"], np.arange(1, 40_001))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"axes": HUGE}, r"needs up to 2.62 PB of disk, but .* is free. Use summarize"),
        ({"axes": HUGE | {"n": [1, 2]}}, "limit is 100,000,000,000,000"),
        ({"axes": {"n": range(1, 10**7 + 2)}}, "limit is 10,000,000"),
        ({"axes": {"demand": []}}, "empty"),
        ({"axes": {"demand": [1, 1]}}, "twice"),
        ({"axes": {"demand": [1, np.nan]}}, "demand is nan"),
        ({"dtype": "int8"}, "dtype is 'int8'"),
        ({"outputs": ["savings"]}, "Did you mean 'saving'"),
        ({"workers": 0}, "workers is 0"),
        ({"units": "€"}, "units is '€'"),
        ({"scheduler": ""}, "scheduler is ''"),
        ({"path": ""}, "must be a path"),
        ({"path": "nosuchprotocol://run.zarr"}, "cannot be opened"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(write, "_BLOCK_POINTS", 2**20)
    with pytest.raises(sa.InputError, match=words):
        sa.sweep_to_store(sa.EXAMPLE, **{"axes": AXES, "path": "run.zarr"} | options)
    assert not list(tmp_path.iterdir())


def test_disk_check_counts_only_what_is_missing_and_what_is_freed(store, monkeypatch):
    (store / "status" / "c.0.0").unlink()
    missing_bytes = 10 * 41  # the block's points, each with five outputs of 8 bytes and the status
    monkeypatch.setattr(write, "free_disk_bytes", lambda path: missing_bytes - 1)
    with pytest.raises(sa.InputError, match="needs up to 410 bytes"):
        sa.sweep_to_store(sa.EXAMPLE, AXES, store)
    monkeypatch.setattr(write, "free_disk_bytes", lambda path: missing_bytes)
    sa.sweep_to_store(sa.EXAMPLE, AXES, store)
    replaced = sa.sweep_to_store(sa.EXAMPLE.replace(K=1), AXES, store, overwrite=True)
    assert replaced["saving"].size == 35


def test_float32_never_overflows_in_silence(tmp_path):
    # The cost of production alone is λC = 1e10 × 1e30.
    with pytest.raises(sa.InputError, match=r"cost_n reaches 1e\+40.*float64"):
        sa.sweep_to_store(
            sa.EXAMPLE.replace(P=1e20, P1=1e20, C=1e30),
            {"demand": [1e10]},
            tmp_path,
            dtype="float32",
        )
