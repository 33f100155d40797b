"""How a heatmap's values turn into colours."""

from matplotlib import colormaps
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    LogNorm,
    Normalize,
)

from sensitivity.errors import InputError
from sensitivity.values import FINITE, as_number

# Orange where policy n wins and blue where n+1 does, with lightness falling evenly to both ends.
DIVERGING = ("#7f3b08", "#d9820f", "#fdc980", "#f7f7f5", "#a3cde6", "#3585be", "#083b6f")


def colour_limits(
    least: float, most: float, vmin: float | None, vmax: float | None, norm: str
) -> tuple[float, float]:
    low = least if vmin is None else float(FINITE.check("vmin", as_number("vmin", vmin)))
    high = most if vmax is None else float(FINITE.check("vmax", as_number("vmax", vmax)))
    if low >= high and (vmin, vmax) != (None, None):
        raise InputError(f"The colours would run from {low:g} to {high:g}. Put vmin below vmax.")
    if norm == "log" and low <= 0:
        raise InputError(
            f"The colours begin at {low:g}, which a log scale lacks. Set vmin above 0."
        )
    return low, high


def colour_scale(
    low: float, high: float, is_saving: bool, norm: str, cmap: str | Colormap | None
) -> tuple[Normalize, Colormap]:
    margin = 0 if low < high else abs(low) / 2 or 1
    scale = (LogNorm if norm == "log" else Normalize)(low - margin, high + margin)
    if isinstance(cmap, Colormap):
        return scale, cmap
    if cmap is not None:
        if cmap not in colormaps:
            raise InputError(f"cmap is {cmap!r:.60}, but must be a colour map, such as 'cividis'.")
        return scale, colormaps[cmap]
    if low < 0 < high:
        reach = max(-low, high)
        return Normalize(-reach, reach), LinearSegmentedColormap.from_list("", DIVERGING)
    if is_saving:
        half = ("#e6f0f7", *DIVERGING[4:]) if high > 0 else (*DIVERGING[:3], "#fdefda")
        return scale, LinearSegmentedColormap.from_list("", half)
    return scale, colormaps["viridis"]
