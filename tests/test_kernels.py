"""What the kernels promise beyond their values: one compile, packed roots, a safe cache."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import epq_kernels
import sensitivity as sa
from epq_kernels import evaluate, tally
from sensitivity.model.points import Points
from tests.strategies import comparisons, grids

ONE_MOMENT = "from epq_kernels.moments import beta_moments; print(beta_moments(1, 1, 0, 0.5)[2])"


def python(code, folder, **env):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | env,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout, done.stderr


@given(grids(most_points=500), comparisons)
def test_no_grid_needs_a_compile_of_its_own(axes, compare):
    base = sa.EXAMPLE.replace(compare=compare)
    sa.sweep(base, axes, chunks=None)
    sa.solve(base)
    sa.summarize(base, axes, keep=list(axes)[:1], locate=compare == "best")
    assert len(evaluate._evaluate.signatures) == len(tally._tally.signatures) == 1


def test_arrays_that_do_not_fit_the_block_never_reach_the_kernel():
    points = Points.bind(sa.EXAMPLE, {"demand": np.arange(1, 11)})
    with pytest.raises(ValueError, match=r"shape \(10,\)"):
        points.fill({"saving": np.empty(9)}, (slice(None),))


def test_only_the_first_run_compiles_and_its_roots_are_packed(tmp_path):
    solve = "from sensitivity.cli.main import main; main(['solve']);"
    assembly = (
        "from epq_kernels.evaluate import _evaluate as k; print(k.inspect_asm(k.signatures[0]))"
    )
    out, first = python(solve + assembly, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    _, second = python(solve, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert (first.count("Compiling"), second) == (1, "")
    if platform.machine() in ("x86_64", "AMD64"):
        assert re.search(r"sqrtpd", out)


@pytest.fixture
def copy(tmp_path):
    """A copy of the kernels, which a process started in `tmp_path` imports."""
    source, ignore = Path(epq_kernels.__file__).parent, shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(source, tmp_path / "epq_kernels", ignore=ignore))


def test_editing_any_kernel_file_retires_the_cache(copy):
    (copy / "callee.py").write_text(
        "from epq_kernels.compilation import inlined\n@inlined\ndef f(): return 1\n"
    )
    (copy / "caller.py").write_text(
        "from epq_kernels.callee import f\nfrom epq_kernels.compilation import kernel\n"
        "@kernel\ndef g(): return f()\n"
    )
    call = "from epq_kernels.caller import g; print(g())"
    assert python(call, copy.parent)[0].strip() == "1"
    (copy / "callee.py").write_text((copy / "callee.py").read_text().replace("1", "22"))
    assert python(call, copy.parent)[0].strip() == "22"


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_kernels_work_where_no_cache_can_be_written(copy):
    # A file where each folder should be stops even root, which permissions would not.
    blocker = copy / "__pycache__"
    blocker.write_text("")
    out, _ = python(
        ONE_MOMENT, copy.parent, XDG_CACHE_HOME=str(blocker), HOME=str(blocker), NUMBA_CACHE_DIR=""
    )
    assert float(out) == pytest.approx(2 * np.log(2) - 1.25)
    assert not list(copy.parent.rglob("*.nbi"))
