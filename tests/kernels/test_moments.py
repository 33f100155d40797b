"""The moments of a defect rate have the same bits on every path."""

import numpy as np

import sensitivity as sa
from epq_kernels import moments
from tests.engines import compiled, in_numpy
from tests.kernels.processes import run_python


def test_moments_and_the_simulator_have_the_same_bits_compiled_or_not():
    generator = np.random.default_rng(0)
    low, high = np.sort(generator.uniform(0, 0.999, (2, 300)) ** 3, axis=0)
    alpha, beta = 10 ** generator.uniform(-2, 3, (2, 300))

    def results():
        return (
            moments.beta_moments(alpha, beta, low, high),
            moments.normal_moments(low - 0.1, alpha / 100, low, high),
            sa.simulate(sa.EXAMPLE, cycles=500),
        )

    with compiled():
        quick = results()
    with in_numpy():
        np.testing.assert_equal(results(), quick)


def test_a_uniform_laws_moments_have_the_same_bits_alone_and_among_many():
    highs = np.linspace(0, 0.999, 333)
    together = sa.Uniform(0, 0.3).defect_moments(high=highs).mean_square_over_yield
    alone = [sa.Uniform(0, high).defect_moments().mean_square_over_yield for high in highs]
    assert together.tolist() == alone


def test_numpys_choice_of_instructions_changes_no_moment(tmp_path):
    code = """
import numpy as np, sensitivity as sa
print(np.array(sa.Uniform(0, 0.3).defect_moments(high=np.arange(999) / 1000)).tolist())
"""
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    baseline = run_python(code, tmp_path, NPY_DISABLE_CPU_FEATURES=" ".join(found))
    assert baseline.stdout == run_python(code, tmp_path).stdout
