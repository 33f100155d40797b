"""How a heatmap's values turn into colours."""

from typing import NamedTuple

from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize

from sensitivity.errors import InputError
from sensitivity.values import FINITE, as_number

# Orange where policy n wins and blue where n+1 does, with lightness falling evenly to both ends.
_ORANGES = ("#7f3b08", "#d9820f", "#fdc980")
_BLUES = ("#a3cde6", "#3585be", "#083b6f")
DIVERGING_COLOURS = (*_ORANGES, "#f7f7f5", *_BLUES)
_ONLY_LOSSES = (*_ORANGES, "#fdefda")
_ONLY_GAINS = ("#e6f0f7", *_BLUES)


class ColourScale(NamedTuple):
    """`norm` turns a value into a number from 0 to 1, and `cmap` turns that into a colour."""

    norm: Normalize
    cmap: Colormap


def colour_limits(
    least: float, most: float, vmin: float | None, vmax: float | None, norm: str
) -> tuple[float, float]:
    """The values at the ends of the colour bar: the user's, or else the data's extremes."""
    low = least if vmin is None else float(FINITE.check("vmin", as_number("vmin", vmin)))
    high = most if vmax is None else float(FINITE.check("vmax", as_number("vmax", vmax)))
    if low >= high and (vmin is not None or vmax is not None):
        raise InputError(f"The colours would run from {low:g} to {high:g}. Put vmin below vmax.")
    if norm == "log" and low <= 0:
        raise InputError(
            f"The colours begin at {low:g}, which a log scale lacks. Set vmin above 0."
        )
    return low, high


def colour_scale(
    low: float, high: float, is_saving: bool, norm: str, cmap: str | Colormap | None
) -> ColourScale:
    """The colours for values from `low` to `high`.

    Unless the user chose a colour map, values of both signs get a diverging one that is centred on
    0, and a saving of one sign gets the matching half of it.
    """
    # A constant still needs a range, to lie in the middle of.
    margin = 0 if low < high else (abs(low) / 2 or 1)
    norm_class = LogNorm if norm == "log" else Normalize
    normalize = norm_class(low - margin, high + margin)

    if isinstance(cmap, Colormap):
        return ColourScale(normalize, cmap)
    if cmap is not None:
        if cmap not in colormaps:
            raise InputError(f"cmap is {cmap!r:.60}, but must be a colour map, such as 'cividis'.")
        return ColourScale(normalize, colormaps[cmap])
    if low < 0 < high:
        largest = max(-low, high)
        return ColourScale(
            Normalize(-largest, largest), LinearSegmentedColormap.from_list("", DIVERGING_COLOURS)
        )
    if is_saving:
        colours = _ONLY_GAINS if high > 0 else _ONLY_LOSSES
        return ColourScale(normalize, LinearSegmentedColormap.from_list("", colours))
    return ColourScale(normalize, colormaps["viridis"])
