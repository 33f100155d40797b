"""A store of a user's function resumes only with the same formulas."""

import json
import math
import shutil

import numpy as np
import pytest
import xarray as xr

import sensitivity as sa
from sensitivity.engine.store import write
from tests.model.user.grids import AXES, PLANE, A, B
from tests.models import backorders
from tests.paths import DATA


class TestStores:
    @pytest.fixture
    def path(self, tmp_path, monkeypatch):
        monkeypatch.setattr(write, "_BLOCK_POINTS", 500)
        return tmp_path / "run.zarr"

    def interrupted(self, function, path):
        whole = sa.sweep_to_store(function, PLANE, path).compute()
        (path / "status" / "c.1.0").unlink()
        return whole

    def test_it_resumes_with_the_same_formulas_under_another_name(self, path):
        whole = self.interrupted(lambda a, b, c=2.0: a**2 / b + c, path)
        assert whole.attrs["function"] == "<lambda>"

        def renamed(a, b, c=2.0):
            ratio = a * a / b
            return ratio + c

        xr.testing.assert_identical(sa.sweep_to_store(renamed, PLANE, path).compute(), whole)

    @pytest.mark.parametrize(
        ("changed", "message"),
        [
            (lambda a, b, c=2.0: a**2 / b - c, "has other formulas"),
            (lambda a, b, c=2.0: a**2 / b + c + 1e-14, "has other formulas"),
            (lambda a, b, c=2.0: np.where(a == 1.5, 0, a**2 / b + c), "has other formulas"),
            (lambda a, b, c=2.0: np.asarray(a) ** 2 / b - c, "has other formulas"),
            (lambda a, b, c=3.0: a**2 / b + c, "c is 2, not 3"),
        ],
    )
    def test_it_refuses_changed_formulas(self, path, changed, message):
        self.interrupted(lambda a, b, c=2.0: a**2 / b + c, path)
        with pytest.raises(sa.InputError, match=message):
            sa.sweep_to_store(changed, PLANE, path)
        with pytest.raises(sa.InputError, match="function <lambda>, not the built-in"):
            sa.sweep_to_store(sa.EXAMPLE, {"demand": [1]}, path)
        replaced = sa.sweep_to_store(changed, PLANE, path, overwrite=True)
        np.testing.assert_allclose(replaced.result, changed(A, B), 1e-15)

    def test_without_a_trace_it_says_what_it_cannot_know(self, path):
        table = np.array([0.0, 1, 4, 9])

        def looked_up(a, b):
            return np.interp(a, range(4), table) * b

        whole = self.interrupted(looked_up, path)
        with pytest.warns(sa.SensitivityWarning, match="cannot be known"):
            xr.testing.assert_identical(sa.sweep_to_store(looked_up, PLANE, path).compute(), whole)
        with pytest.raises(sa.InputError, match="other formulas"):  # the same values, other code
            sa.sweep_to_store(lambda a, b: b * np.interp(a, range(4), table), PLANE, path)
        table[2] = 5
        with pytest.raises(sa.InputError, match="other formulas"):
            sa.sweep_to_store(looked_up, PLANE, path)

    def test_a_docstring_or_a_comment_changes_nothing(self, path):
        def before(a, b):
            scale = None
            return np.interp(a, [0, 4], [0, 8]) * b * (scale or 2)

        def after(a, b):
            """The same formula."""
            scale = None
            # Twice the table's value.
            return np.interp(a, [0, 4], [0, 8]) * b * (scale or 2)

        whole = self.interrupted(before, path)
        with pytest.warns(sa.SensitivityWarning, match="cannot be known"):
            xr.testing.assert_equal(sa.sweep_to_store(after, PLANE, path).compute(), whole)

    def test_overwrite_does_not_resume_what_it_cannot_vouch_for(self, path):
        spike = [0.0]

        def model(a, b):
            return np.asarray(a) + spike[0] * ((a == PLANE["a"][1]) & (b == 1))

        self.interrupted(model, path)
        spike[0] = 100.0
        assert sa.sweep_to_store(model, PLANE, path, overwrite=True).result.max() > 100

    @pytest.mark.parametrize("name", ["../up", "a/b", "zarr.json", "_sensitivity", "dot."])
    def test_a_name_never_leaves_the_store(self, path, name):
        with pytest.raises(sa.InputError, match="cannot be stored"):
            sa.sweep_to_store(lambda a: {name: a}, {"a": [1]}, path)
        assert not list(path.parent.iterdir())

    def test_its_units_are_not_reworded(self, path):
        stored = sa.sweep_to_store(backorders, AXES, path, units=sa.Units("€", "month"))
        assert stored.cost.attrs["units"] == "$ a year"
        assert json.loads(stored.attrs["base"])["setup"] == 8

    @pytest.mark.filterwarnings("ignore:.*from epq-sensitivity", "ignore:.*cannot be known")
    def test_format_2_stays_readable_and_resumable(self, path):
        """Never regenerate these files: they stand for the stores that users have."""
        shutil.copytree(DATA / "format_2" / "run.zarr", path)
        axes = {
            "plant": {"plant": ["north", "south"], "demand": [1000, 4000], "setup": [10, 10]},
            "holding": [2, 8],
            "shortage": lambda holding: holding,
        }
        # As shortage = holding, the lot is √(4 · demand · setup / holding).
        lots = 100 * math.sqrt(2) * np.array([[1, 0.5], [2, 1]])
        np.testing.assert_allclose(sa.open_sweep(path).lot, lots)
        assert sa.open_sweep(path).sel(plant="south").demand == 4000
        (path / "lot" / "c.0.0").unlink()
        np.testing.assert_allclose(sa.sweep_to_store(backorders, axes, path).lot, lots)
