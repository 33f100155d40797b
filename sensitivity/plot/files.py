"""A figure as PNG, SVG and PDF, with no work done twice."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from fontTools import subset
from matplotlib.figure import Figure

from sensitivity.plot.style import house_style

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


def save(draw: Callable[[], Figure], stem: Path) -> list[Warning]:
    """Returns what was warned of, since it may run in another process."""
    with mpl.rc_context(_SETTINGS), house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = draw()
        if engine := figure.get_layout_engine():  # with an engine, each file is drawn twice
            engine.execute(figure)
            figure.set_layout_engine(None)
        with _plain_fonts():
            for extension, options in _FORMATS.items():
                figure.savefig(stem.with_suffix(f".{extension}"), **options)
    return [each.message for each in caught if isinstance(each.message, Warning)]


@contextmanager
def _plain_fonts() -> Iterator[None]:
    """A PDF places each glyph itself, so its fonts need no rules of typesetting.

    Cutting those down to the glyphs in use takes half of a PDF's time, and matplotlib has no
    setting to leave them out.
    """
    load_font = subset.load_font

    def load_plain(*arguments: Any, **options: Any) -> Any:
        font = load_font(*arguments, **options)
        for table in set(font.keys()) & {"GDEF", "GPOS", "GSUB", "MATH", "kern"}:
            del font[table]
        return font

    subset.load_font = load_plain
    try:
        yield
    finally:
        subset.load_font = load_font
