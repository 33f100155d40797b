"""A study that is written reads back the same."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.engine.axis_ranges import evenly_spaced
from sensitivity.io.study.writer import study_to_toml


def test_a_written_study_reads_back(load):
    history = sa.Empirical(np.linspace(0, 0.2, 60), np.arange(60), scale=1.1)
    study = sa.Study(
        sa.EXAMPLE.replace(defect=history, lot_size=3427.5, compare="best"),
        title='"<b>" \\ 歯車\n$x_1$',
        sweep={
            "demand": np.linspace(1000, 4000, 50),
            "setup_cost": evenly_spaced(1, 1e4, 10**5, "log"),
            "installments": range(1, 20),
            "defect": {"a.b": sa.Beta(2, 5, high=0.2), "ü c": sa.Normal(0.1, 0.1, high=0.3)},
        },
        uncertainty={
            "installments": range(2, 6),
            "demand": sa.Uniform(3000, 3600),
            "setup_cost": sa.Truncated(scipy.stats.lognorm(0.2, scale=2e4)),
        },
        heatmaps=(sa.Heatmap("demand", "defect"), sa.Heatmap("demand", "unit_cost", "lot_size")),
        units=sa.Units("CHF", "week"),
        sections=("risk",),
        seed=2**62,
    )
    text = study_to_toml(study)
    again = load(text)
    assert len(text) < 5000
    assert list(again.sweep) == list(study.sweep)
    for name in study.sweep:
        np.testing.assert_equal(again.sweep[name], study.sweep[name])
    for part in ("scenario", "title", "uncertainty", "heatmaps", "units", "sections", "seed"):
        assert getattr(again, part) == getattr(study, part)


@given(st.text(), st.floats(1e-20, 1e25))
def test_any_title_and_number_survive_writing(tmp_path_factory, title, demand):
    path = tmp_path_factory.getbasetemp() / "written.toml"
    study = sa.Study(sa.EXAMPLE.replace(demand=demand), title)
    path.write_text(study_to_toml(study), encoding="utf-8")
    again = sa.load_study(path)
    assert (again.title, again.scenario) == (title, study.scenario)


@pytest.mark.parametrize(
    "ends", [range(0), [range(2)] * 3, [1, [2, 3], 4], np.ones((3, 2)), np.array(3.0)]
)
def test_a_range_that_no_file_can_hold_is_refused_by_name(ends):
    with pytest.raises(sa.InputError, match="installments"):
        study_to_toml(sa.Study(sa.EXAMPLE, uncertainty={"installments": ends}))
