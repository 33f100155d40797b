"""How a notebook shows a scenario and its solution."""

import sensitivity as sa


def test_a_scenario_and_a_solution_show_as_tables():
    assert "<td>demand</td><td>λ</td><td>3,400</td>" in sa.EXAMPLE._repr_html_()
    page = sa.solve(sa.EXAMPLE)._repr_html_()
    # The lots and the saving are the paper's, from its scenarios 1 and 2.
    assert "<td>Lot size</td><td>3,427</td><td>4,154</td>" in page
    assert "13,064" in page
    assert "Neither policy is feasible" in sa.solve(sa.EXAMPLE.replace(demand=9000))._repr_html_()
