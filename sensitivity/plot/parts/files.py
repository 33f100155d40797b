"""Saves a figure as PNG, SVG and PDF, laying it out only once."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from sensitivity.plot.parts.style import house_style

# Without dates, the same figure gives the same files.
_OPTIONS_BY_FORMAT: dict[str, Any] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}
_SAVE_SETTINGS: Any = {
    "svg.fonttype": "none",  # text stays text, so that a browser can show any script in its fonts
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def save_figure(draw: Callable[[], Figure], stem: Path) -> list[Warning]:
    """Draw a figure, and save it in each format.

    Warnings are returned instead of shown, since this may run in another process.
    """
    with (
        house_style(),
        mpl.rc_context(_SAVE_SETTINGS),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = draw()
        if engine := figure.get_layout_engine():  # with an engine, each file is drawn twice
            engine.execute(figure)
            figure.set_layout_engine(None)
        for extension, options in _OPTIONS_BY_FORMAT.items():
            figure.savefig(stem.with_suffix(f".{extension}"), **options)
    return [record.message for record in caught if isinstance(record.message, Warning)]
