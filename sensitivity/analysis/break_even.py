"""The values of one input at which an output crosses a target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sensitivity.analysis.curve import Curve
from sensitivity.analysis.response import Response, check_one_output
from sensitivity.analysis.results import result_variable
from sensitivity.analysis.sampling.uncertain_inputs import (
    read_category_values,
    read_span,
    takes_whole_numbers,
)
from sensitivity.errors import InfeasibleError, InputError
from sensitivity.formatting import format_list, format_number
from sensitivity.model.interface import Span, Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import FINITE, as_number

_SCAN_POINTS = 1025
_PRINTED_DIGITS = 6
# A crossing is a jump if even neighbouring floats miss the target by this share of the output's
# change over a step of the scan.
_JUMP_SHARE = 1e-6
# Over this share of the input next to a pole, even a logarithm grows by this factor.
_POLE_DISTANCE = 1e-8
_POLE_GROWTH = 1.5

# The sides of the target, which are the signs of the output's gap to it.
_BELOW = -1
_ON_TARGET = 0
_ABOVE = 1


@dataclass(frozen=True, eq=False, repr=False)
class BreakEven(Sequence[float]):
    """The result of `break_even`: a sequence of the roots, ascending, that prints as a sentence.

    `dataset` holds all that was found, and the curve itself.
    """

    dataset: xr.Dataset

    @property
    def roots(self) -> tuple[float, ...]:
        """Where the output crosses the target."""
        return self._values("roots")

    @property
    def edges(self) -> tuple[float, ...]:
        """The last feasible value before each infeasible stretch. An edge is never a root."""
        return self._values("edges")

    @property
    def poles(self) -> tuple[float, ...]:
        """Where the output changes sides by growing without bound. A pole is never a root."""
        return self._values("poles") if "poles" in self.dataset else ()

    @property
    def ties(self) -> tuple[Span, ...]:
        """The stretches over which the output stays on the target. They hold no roots."""
        return tuple(zip(self._values("tie_low"), self._values("tie_high"), strict=True))

    def _values(self, name: str) -> tuple[Any, ...]:
        return tuple(self.dataset[name].to_numpy().tolist())

    def __getitem__(self, index: Any) -> Any:
        return self.roots[index]

    def __len__(self) -> int:
        return len(self.roots)

    def __str__(self) -> str:
        attributes = self.dataset.attrs
        roots = [
            f"{_format(root)} (in one step)" if is_jump else _format(root)
            for root, is_jump in zip(self.roots, self._values("is_jump"), strict=True)
        ]
        sentences = [
            f"Break-even of {attributes['output']} at {_format(attributes['target'])}, "
            f"for {attributes['parameter']} from {_format(attributes['low'])} "
            f"to {_format(attributes['high'])}: {format_list(roots) or 'none in this range'}."
        ]
        if self.ties:
            plateaus = [f"from {_format(start)} to {_format(end)}" for start, end in self.ties]
            sentences.append(f"It stays on the target {format_list(plateaus)}.")
        if self.poles:
            sentences.append(f"It has a pole at {format_list(map(_format, self.poles))}.")
        if self.edges:
            sentences.append(f"Feasibility ends at {format_list(map(_format, self.edges))}.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<{self}>"


def _format(value: float) -> str:
    return format_number(value, _PRINTED_DIGITS)


class _CurveSegment(NamedTuple):
    """Neighbouring points of the curve, from index `first` to `last`, on one side of the target."""

    side: int | None  # _BELOW, _ON_TARGET or _ABOVE, or None where the output is infeasible
    first: int
    last: int

    @property
    def is_off_target(self) -> bool:
        return self.side in (_BELOW, _ABOVE)


class _Crossing(NamedTuple):
    """A value of the input at which the output changes sides. It is a root unless it is a pole."""

    value: float
    rises: bool
    is_jump: bool = False
    is_pole: bool = False


def break_even(
    base: Base,
    parameter: str,
    bounds: Any,
    *,
    output: str | None = None,
    target: float = 0.0,
    tied: Values | None = None,
) -> BreakEven:
    """Find each value of one input, within (low, high) bounds, where an output crosses a target.

    The range is scanned, with its turning points, and each crossing is narrowed to the last
    digit. Where the output jumps over the target, as it does along `installments`, the root is
    the first value beyond the jump. Touching the target and turning back is no crossing, and
    neither is a pole. `tied` gives inputs that follow others, each given as a function of them.

    Raises:
        InfeasibleError: The output has no value anywhere in the range.
    """
    # The search seeks out poles, so a function may well divide by zero.
    model = as_model(base).with_tolerated_errors((ZeroDivisionError,), is_quiet=True)
    response = Response(model, check_one_output("break_even", output), tied=tied)
    name = response.input_name(parameter)
    response.check_is_number(name)
    target = float(FINITE.check("target", as_number("target", target)))
    if read_category_values(response, name, bounds):
        raise InputError(f"The range of {name} is {bounds!r:.60}, but must be two numbers.")
    low, high = read_span(response, name, bounds)
    if low == high:
        raise InputError(f"The range of {name} is the one value {low:g}. Give (low, high).")

    curve = Curve.scan(
        response, name, (low, high), _SCAN_POINTS, takes_whole_numbers(response, name, bounds)
    )
    if np.isnan(curve.outputs).all():
        raise InfeasibleError(
            f"{response.output} has no value for {name} from {format_number(low)} to "
            f"{format_number(high)}. At {format_number(low)}: "
            f"{response.infeasibility_reason({name: low})}"
        )

    segments = _split_by_side(curve, target)
    crossings = sorted(
        [*_crossings_at_ends(curve, segments), *_inner_crossings(curve, segments, target)]
    )
    plateaus = [
        _plateau_ends(curve, segment, target) for segment in segments if _is_plateau(curve, segment)
    ]
    attributes = response.attributes() | {
        "parameter": name,
        "target": target,
        "low": low,
        "high": high,
        "base_input": response.base_values.get(name, np.nan),
    }
    return BreakEven(_to_dataset(curve, crossings, plateaus, attributes))


def _to_dataset(
    curve: Curve, crossings: list[_Crossing], plateaus: list[Span], attributes: dict[str, Any]
) -> xr.Dataset:
    roots = [crossing for crossing in crossings if not crossing.is_pole]
    poles = [crossing.value for crossing in crossings if crossing.is_pole]
    rises = np.array([root.rises for root in roots], bool)
    is_jump = np.array([root.is_jump for root in roots], bool)
    plateau_starts = [start for start, _ in plateaus]
    plateau_ends = [end for _, end in plateaus]

    parameter = curve.response.quantity(curve.input_name)
    output = curve.response.quantity(curve.response.output)
    variables = {
        "curve": result_variable("value", curve.outputs, output.label, output),
        "roots": result_variable("root", [root.value for root in roots], "Crossing", parameter),
        "rises": result_variable("root", rises, "Crosses upwards"),
        "is_jump": result_variable("root", is_jump, "Jumps across"),
        "poles": result_variable("pole", poles, "Change of side through infinity", parameter),
        "edges": result_variable("edge", curve.edges, "Feasibility edge", parameter),
        "tie_low": result_variable("tie", plateau_starts, "On the target from", parameter),
        "tie_high": result_variable("tie", plateau_ends, "On the target to", parameter),
    }
    coordinates = {"value": result_variable("value", curve.inputs, parameter.label, parameter)}
    return xr.Dataset(variables, coordinates, attributes)


def _split_by_side(curve: Curve, target: float) -> list[_CurveSegment]:
    gaps = curve.outputs - target
    signs = np.where(abs(gaps) <= curve.noise, _ON_TARGET, np.sign(gaps))
    sides = [None if np.isnan(sign) else int(sign) for sign in signs]
    segments = []
    first = 0
    for side, points in groupby(sides):
        count = len(list(points))
        segments.append(_CurveSegment(side, first, first + count - 1))
        first += count
    return segments


def _is_plateau(curve: Curve, segment: _CurveSegment) -> bool:
    """Whether the output stays on the target over a real stretch of the input.

    A few points that the scan happens to place close together are not enough.
    """
    if segment.side != _ON_TARGET:
        return False
    length = curve.inputs[segment.last] - curve.inputs[segment.first]
    if curve.is_whole:
        return bool(length > 0)
    half_a_step = 0.5 * np.ptp(curve.inputs) / _SCAN_POINTS
    return bool(length > half_a_step)


def _touches_target(curve: Curve, segment: _CurveSegment) -> bool:
    """Whether the output meets the target here without staying on it."""
    return segment.side == _ON_TARGET and not _is_plateau(curve, segment)


def _crossings_at_ends(curve: Curve, segments: list[_CurveSegment]) -> Iterator[_Crossing]:
    """Meeting the target at an end of the range counts, since the output beyond it is unknown."""
    if len(segments) < 2:
        return
    if _touches_target(curve, segments[0]) and segments[1].is_off_target:
        yield _Crossing(float(curve.inputs[0]), rises=segments[1].side == _ABOVE)
    if _touches_target(curve, segments[-1]) and segments[-2].is_off_target:
        yield _Crossing(float(curve.inputs[-1]), rises=segments[-2].side == _BELOW)


def _inner_crossings(
    curve: Curve, segments: list[_CurveSegment], target: float
) -> Iterator[_Crossing]:
    """The changes of side that have neither a plateau nor an infeasible stretch in between."""
    lasting_segments = [segment for segment in segments if not _touches_target(curve, segment)]
    for before, after in pairwise(lasting_segments):
        if before.is_off_target and after.is_off_target and before.side != after.side:
            yield _locate_crossing(curve, before.last, after.first, target)


def _locate_crossing(curve: Curve, first: int, last: int, target: float) -> _Crossing:
    """Narrow down the crossing between the curve's points at two indices."""
    rises = bool(curve.outputs[first] < target)
    sign = 1 if rises else -1

    def has_reached_target(output: float) -> bool:
        return sign * (output - target) >= 0

    before, beyond = curve.bisect(curve.inputs[first], curve.inputs[last], has_reached_target)
    change = abs(curve.outputs[last] - curve.outputs[first])
    miss = min(abs(curve.output_at(value) - target) for value in (before, beyond))
    if not curve.response.model.is_smooth and _is_pole(curve, before, beyond, target):
        return _Crossing(beyond, rises, is_pole=True)
    is_jump = bool(miss > max(_JUMP_SHARE * change, curve.noise[last]))
    return _Crossing(beyond, rises, is_jump)


def _is_pole(curve: Curve, before: float, beyond: float, target: float) -> bool:
    """Whether the output changes sides between two neighbouring inputs by way of infinity.

    Its gap to the target closes towards a root, settles towards a jump, and grows towards a pole.
    """
    low, high = curve.inputs[[0, -1]]
    # The noise around a flat root may grow too, but it stays below this.
    typical_gap = np.nanmedian(abs(curve.outputs - target))

    def gap_grows_towards(end: float, outwards: int) -> bool:
        if curve.is_whole:
            distances = np.array([0, 1])
        else:
            # The end itself is avoided, since a bounded function may be 0/0 at just that value.
            step = max(beyond - before, np.spacing(abs(end)))
            distances = np.array([2 * step, max(_POLE_DISTANCE * abs(end), 1e6 * step)])
        values = np.clip(end + outwards * distances, low, high)
        near_gap, far_gap = abs(curve.response({curve.input_name: values}) - target)
        return bool(near_gap > max(_POLE_GROWTH * far_gap, typical_gap))

    grows_from_below = gap_grows_towards(before, -1)
    grows_from_above = gap_grows_towards(beyond, 1)
    if curve.is_whole:
        return grows_from_below and grows_from_above
    return grows_from_below or grows_from_above


def _plateau_ends(curve: Curve, segment: _CurveSegment, target: float) -> Span:
    """The exact ends of a stretch over which the output stays on the target."""
    low, high = curve.inputs[segment.first], curve.inputs[segment.last]
    noise = curve.noise[segment.first : segment.last + 1].max()

    def is_on_target(output: float) -> bool:
        return bool(abs(output - target) <= noise)

    if segment.first > 0:
        _, low = curve.bisect(curve.inputs[segment.first - 1], low, is_on_target)
    if segment.last + 1 < len(curve.inputs):
        high, _ = curve.bisect(high, curve.inputs[segment.last + 1], is_on_target)
    return float(low), float(high)
