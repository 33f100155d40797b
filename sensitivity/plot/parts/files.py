"""A figure as PNG, SVG and PDF, with no work done twice."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from sensitivity.plot.parts.style import house_style

# Without dates, the same figure gives the same files.
_FORMATS: dict[str, Any] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}
_SETTINGS: Any = {
    "svg.fonttype": "none",  # text stays text, so that a browser can show any script in its fonts
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def save_figure(draw: Callable[[], Figure], stem: Path) -> list[Warning]:
    """Returns what was warned of, since it may run in another process."""
    with house_style(), mpl.rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = draw()
        if engine := figure.get_layout_engine():  # with an engine, each file is drawn twice
            engine.execute(figure)
            figure.set_layout_engine(None)
        for extension, options in _FORMATS.items():
            figure.savefig(stem.with_suffix(f".{extension}"), **options)
    return [each.message for each in caught if isinstance(each.message, Warning)]
