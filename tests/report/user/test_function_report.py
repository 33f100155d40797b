"""The report on a user's function."""

import math
import re

import numpy as np
import pytest

import sensitivity as sa
from sensitivity.report.content import Picture
from sensitivity.report.write import make_report
from tests.models import backorders
from tests.report.helpers import build_blocks, section_text


def test_a_function_gets_drivers_maps_and_risk(tmp_path):
    @sa.labelled(setup="<i>Setup</i>")
    def model(demand=1300.0, setup=8.0, holding=0.225):
        return {"cost": np.sqrt(2 * demand * setup * holding)}

    study = sa.Study(model, uncertainty={"demand": (1300 / 4, 1300 * 4), "setup": "10%"})
    page = sa.write_report(study, tmp_path).read_text("utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == ["drivers", "maps", "risk"]
    # The base cost is √(2 · 1,300 · 8 · 0.225) = 68.41, which the ends of demand halve and double.
    assert "moves cost between 34.21 and 136.8." in page
    assert "&lt;i&gt;Setup" in page
    assert not re.search("<i>|[Pp]olicy|saving", re.sub("(?s)<(script|head).*</\\1>", "", page))


def test_a_functions_store_gets_its_maps(tmp_path, run):
    sa.sweep_to_store(backorders, {"demand": [1, 2], "setup": [1, 4]}, tmp_path / "run.zarr")
    assert run("report", str(tmp_path / "run.zarr"), "-o", str(tmp_path / "out"))[0] == 0
    assert "Lot size, by demand and setup" in (tmp_path / "out" / "index.html").read_text("utf-8")


def test_a_pole_at_the_edge_is_named_and_hides_nothing():
    def queue(arrivals=8.5, service=10.0, price=2.0):
        return np.where(arrivals < service, price / (service - arrivals), np.nan)

    tornado = make_report(queue).context.tornado
    assert tornado.is_unbounded.to_series().to_dict() == {
        "arrivals": True,
        "service": True,
        "price": False,
    }
    widths = [abs(bar.get_width()) for bar in sa.plot.tornado(tornado).axes[0].patches]
    assert max(widths) < 10 * min(widths)
    assert "without bound" in section_text("drivers", queue)
    with pytest.warns(sa.SensitivityWarning, match="A few extreme runs"):
        assert re.search("without bound.*bounds are unreliable", section_text("risk", queue), re.S)
    (picture,) = (block for block in build_blocks("maps", queue) if isinstance(block, Picture))
    assert picture.draw.keywords["vmax"] < 30
    assert not sa.tornado(sa.EXAMPLE, {"demand": (3000, 9000)}).is_unbounded.any()


@pytest.mark.filterwarnings("ignore:.*one point at a time", "ignore:.*having no value")
def test_a_function_may_refuse_the_points_that_the_report_chose():
    def model(mean=4500.0, rate=5000.0):
        return math.sqrt(1 - mean / rate)

    # At ±20 %, the mean runs from 3,600 to 5,400 and the rate from 4,000 to 6,000. The mean is the
    # larger in a triangle of that rectangle: 1,400²/2 of 1,800 × 2,000, which is 27.2 %.
    assert "no value in 27.2 % of all draws" in section_text("risk", model)
    assert "longest bar" in section_text("drivers", model)
