"""Reads the text of a figure, for the tests of the charts."""

import io

from matplotlib.text import Text


def visible_texts(figure):
    """Every text that shows. The figure is drawn first, since that makes its tick labels."""
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]
