"""What the methods have in common, since all evaluate a model through a response."""

import numpy as np
import pytest

import sensitivity as sa
from tests.analysis.example import BASE, solved_output


@pytest.mark.parametrize("method", [sa.tornado, sa.elasticities, sa.one_at_a_time])
def test_a_base_without_the_output_says_why(method):
    only_n = BASE.replace(rework_rate=1400)
    # 1,585.5 is LEAST_REWORK_RATE.
    with pytest.raises(sa.InfeasibleError, match=r"rework rate of at least 1,585\.5"):
        method(only_n)
    assert method(only_n, output="cost_n").attrs["base_value"] == solved_output("cost_n", only_n)


def test_a_reduction_without_its_axis_is_not_taken_for_a_constant():
    with pytest.warns(sa.SensitivityWarning, match="one point at a time"):
        risk = sa.propagate(lambda a=0, b=0: np.linalg.norm([a, b]), {"a": (0, 1), "b": (0, 1)})
    np.testing.assert_allclose(risk.result, np.hypot(risk.a, risk.b))
