"""The table of outputs as one input at a time changes."""

import math

import numpy as np
import pytest

import sensitivity as sa
from tests.analysis.example import BASE, solved_output


class TestOneAtATime:
    def test_table_of_several_outputs(self):
        result = sa.one_at_a_time(BASE, output=["lot_size_n", "saving"])
        assert result.change.values.tolist() == list(range(-50, 51, 10))
        cell = result.sel(parameter="setup_cost", change=-50)
        assert cell["value"] == 10_000
        assert cell.saving == pytest.approx(solved_output("saving", K=10_000))
        # The lot size is proportional to √(K + 4K₁), with K₁ = 4400.
        assert cell.lot_size_n_change == pytest.approx(100 * (math.sqrt(27_600 / 37_600) - 1))

    def test_invalid_and_infeasible_cells_differ(self):
        result = sa.one_at_a_time(BASE, ["demand", "n"], changes=[-100, 20, 50])
        # 3400 and 3, changed and rounded. 0 is not valid, and 5100 is above MOST_DEMAND.
        np.testing.assert_array_equal(result["value"], [[np.nan, 4080, 5100], [np.nan, 4, 5]])
        assert result.saving.notnull().values.tolist() == [
            [False, True, False],
            [False, True, True],
        ]

    def test_a_rise_of_a_negative_output_is_a_positive_change(self):
        result = sa.one_at_a_time(lambda x=1.0: x - 3, changes=[50])
        assert result.result_change.item() == 25  # from −2 to −1.5

    @pytest.mark.filterwarnings("error")
    def test_an_infinite_default_has_no_changed_values(self):
        result = sa.one_at_a_time(lambda x=2.0, cap=np.inf: np.minimum(x, cap), changes=[-50, 0])
        np.testing.assert_equal(result.result.values, [[1, 2], [np.nan, np.nan]])
