"""The ranges that inputs get when the user states none."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.default_ranges import default_joint_spans

BASE = sa.EXAMPLE


class TestJointSpans:
    def test_fields_that_would_cross_stop_halfway(self):
        spans = default_joint_spans(
            Response(BASE.replace(defect=sa.Triangular(0.1, 0.28, 0.3)), None)
        )
        # The default is ±20 % of the base values, such as a demand of 3,400. The mode, 0.28, and
        # the highest rate, 0.3, would cross, so both stop at 0.29.
        assert spans["demand"] == (2720, 4080)
        assert spans["defect_low"] == (0.08, 0.12)
        assert spans["defect_mode"] + spans["defect_high"] == pytest.approx(
            (0.224, 0.29, 0.29, 0.3 * 1.2)
        )

    @given(
        st.sampled_from(
            [
                sa.Constant(0),
                sa.Constant(0.1),
                sa.Uniform(0.2, 0.2),
                sa.Triangular(0.25, 0.3, 0.3),
                sa.Triangular(0.1, 0.1, 0.1),
                sa.Beta(2, 5, 0, 0.9),
                sa.Normal(-0.1, 0.1, 0.19, 0.2),
                sa.Empirical([0.1, 0.9]),
            ]
        ),
        st.sampled_from([{}, {"K": 0}, {"lot_size": 900}, {"compare": "best", "h2": 80}]),
    )
    def test_every_corner_is_valid_and_today_is_inside(self, defect, changes):
        base = BASE.replace(defect=defect, **changes)
        spans = default_joint_spans(Response(base, None))
        assert all(low <= base.inputs()[name] <= high for name, (low, high) in spans.items())
        fields = [name for name in spans if name.startswith("defect")]
        for corner in itertools.product(*map(spans.get, fields)):
            assert base.replace(**dict(zip(fields, corner, strict=True))).defect.support[1] < 1
