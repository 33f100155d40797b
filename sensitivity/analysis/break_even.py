"""The values of one input at which an output crosses a target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sensitivity.analysis.curve import Curve
from sensitivity.analysis.response import Response, one_output
from sensitivity.analysis.results import variable
from sensitivity.analysis.sampling.uncertain_inputs import categories_of, is_whole, read_span
from sensitivity.errors import InfeasibleError, InputError
from sensitivity.formatting import format_number, listed
from sensitivity.model.interface import Span, Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import FINITE, as_number

_POINTS = 1025
_JUMP = 1e-6  # of the output's change over a step of the scan, between neighbouring floats
_BESIDE, _GROWTH = 1e-8, 1.5  # a share of the input, over which even a logarithm grows so much


@dataclass(frozen=True, eq=False, repr=False)
class BreakEven(Sequence[float]):
    """The roots, as a sequence in ascending order. It prints as a sentence.

    `dataset` holds all that was found, and the curve itself.
    """

    dataset: xr.Dataset

    @property
    def roots(self) -> tuple[float, ...]:
        """Where the output crosses the target."""
        return tuple(self.dataset["roots"].to_numpy().tolist())

    @property
    def edges(self) -> tuple[float, ...]:
        """The last feasible value before each infeasible stretch. An edge is never a root."""
        return tuple(self.dataset["edges"].to_numpy().tolist())

    @property
    def poles(self) -> tuple[float, ...]:
        """Where the output changes sides by growing without bound. A pole is never a root."""
        return tuple(self.dataset["poles"].to_numpy().tolist()) if "poles" in self.dataset else ()

    @property
    def ties(self) -> tuple[Span, ...]:
        """The stretches over which the output stays on the target. They hold no roots."""
        starts, ends = (self.dataset[end].to_numpy().tolist() for end in ("tie_low", "tie_high"))
        return tuple(zip(starts, ends, strict=True))

    def __getitem__(self, index: Any) -> Any:
        return self.roots[index]

    def __len__(self) -> int:
        return len(self.roots)

    def __str__(self) -> str:
        about = self.dataset.attrs
        low, high, target = (format_number(about[key], 6) for key in ("low", "high", "target"))
        roots = [
            format_number(root, 6) + " (in one step)" * bool(jumps)
            for root, jumps in zip(self.roots, self.dataset["is_jump"].to_numpy(), strict=True)
        ]
        sentences = [
            f"Break-even of {about['output']} at {target}, for {about['parameter']} from {low} "
            f"to {high}: {listed(roots) or 'none in this range'}."
        ]
        if stretches := [
            f"from {format_number(a, 6)} to {format_number(b, 6)}" for a, b in self.ties
        ]:
            sentences.append(f"It stays on the target {listed(stretches)}.")
        if self.poles:
            sentences.append(f"It has a pole at {listed(format_number(p, 6) for p in self.poles)}.")
        if self.edges:
            sentences.append(
                f"Feasibility ends at {listed(format_number(e, 6) for e in self.edges)}."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<{self}>"


class _Run(NamedTuple):
    """Neighbouring points on one side of the target: −1, 0, +1, or None if infeasible."""

    side: int | None
    first: int
    last: int


class _Root(NamedTuple):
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
    """Every value of one input, within (low, high) bounds, at which an output crosses a target.

    The range is scanned, with its turning points, and each crossing is narrowed to the last
    digit. Where the output jumps over the target, as it does along `installments`, the root is
    the first value beyond the jump. Touching the target and turning back is no crossing, and
    neither is a pole. `tied` gives inputs that follow others, each as a function of those.

    Raises:
        InfeasibleError: The output has no value anywhere in the range.
    """
    model = as_model(base).tolerating((ZeroDivisionError,), is_quiet=True)  # it seeks out poles
    response = Response(model, one_output("break_even", output), tied=tied)
    name = response.input_name(parameter)
    response.check_is_number(name)
    target = float(FINITE.check("target", as_number("target", target)))
    if categories_of(response, name, bounds):
        raise InputError(f"The range of {name} is {bounds!r:.60}, but must be two numbers.")
    low, high = read_span(response, name, bounds)
    if low == high:
        raise InputError(f"The range of {name} is the one value {low:g}. Give (low, high).")
    curve = Curve.trace(response, name, (low, high), _POINTS, is_whole(response, name, bounds))
    if np.isnan(curve.outputs).all():
        raise InfeasibleError(
            f"{response.output} has no value for {name} from {format_number(low)} to {format_number(high)}. "
            f"At {format_number(low)}: {response.infeasibility_reason({name: low})}"
        )

    runs = _runs(curve, target)
    crossings = sorted(_roots(curve, runs, target))
    roots = [each for each in crossings if not each.is_pole]
    poles = [each.value for each in crossings if each.is_pole]
    of_input, of_output = response.quantity(name), response.quantity(response.output)
    ties = [_tie(curve, run, target) for run in runs if run.side == 0 and _is_stretch(curve, run)]
    attributes = response.attributes() | {"parameter": name, "target": target}
    attributes |= {"low": low, "high": high, "base_input": response.base_values.get(name, np.nan)}
    variables = {
        "curve": variable("value", curve.outputs, of_output.label, of_output),
        "roots": variable("root", [root.value for root in roots], "Crossing", of_input),
        "rises": variable("root", np.array([r.rises for r in roots], bool), "Crosses upwards"),
        "is_jump": variable("root", np.array([r.is_jump for r in roots], bool), "Jumps across"),
        "poles": variable("pole", poles, "Change of side through infinity", of_input),
        "edges": variable("edge", curve.edges, "Feasibility edge", of_input),
        "tie_low": variable("tie", [tie[0] for tie in ties], "On the target from", of_input),
        "tie_high": variable("tie", [tie[1] for tie in ties], "On the target to", of_input),
    }
    coordinates = {"value": variable("value", curve.inputs, of_input.label, of_input)}
    return BreakEven(xr.Dataset(variables, coordinates, attributes))


def _runs(curve: Curve, target: float) -> list[_Run]:
    gaps = curve.outputs - target
    sides = np.where(abs(gaps) <= curve.noise, 0, np.sign(gaps))
    runs, first = [], 0
    for side, points in groupby(None if np.isnan(side) else int(side) for side in sides):
        count = len(list(points))
        runs.append(_Run(side, first, first + count - 1))
        first += count
    return runs


def _is_stretch(curve: Curve, run: _Run) -> bool:
    """Whether a run is longer than points that the scan happens to place close together."""
    length, whole_range = curve.inputs[run.last] - curve.inputs[run.first], np.ptp(curve.inputs)
    return bool(length > (0 if curve.whole else 0.5 * whole_range / _POINTS))


def _roots(curve: Curve, runs: list[_Run], target: float) -> Iterator[_Root]:
    # Beyond an end of the range the output is unknown, so meeting the target there counts.
    for end, inner, index, upwards in ((0, 1, 0, 1), (-1, -2, -1, -1)) if len(runs) > 1 else ():
        if runs[end].side == 0 and runs[inner].side and not _is_stretch(curve, runs[end]):
            yield _Root(float(curve.inputs[index]), rises=runs[inner].side == upwards)
    sided = [run for run in runs if run.side != 0 or _is_stretch(curve, run)]
    for before, after in pairwise(sided):
        if before.side and after.side and before.side != after.side:
            yield _crossing(curve, before.last, after.first, target)


def _crossing(curve: Curve, first: int, last: int, target: float) -> _Root:
    rises = bool(curve.outputs[first] < target)
    sign = 1 if rises else -1
    before, beyond = curve.bisect(
        curve.inputs[first], curve.inputs[last], lambda output: sign * (output - target) >= 0
    )
    change = abs(curve.outputs[last] - curve.outputs[first])
    miss = min(abs(curve.at(value) - target) for value in (before, beyond))
    if not curve.response.model.is_smooth and _is_pole(curve, before, beyond, target):
        return _Root(beyond, rises, is_pole=True)
    return _Root(beyond, rises, bool(miss > max(_JUMP * change, curve.noise[last])))


def _is_pole(curve: Curve, before: float, beyond: float, target: float) -> bool:
    """Towards a root the gap closes, and towards a jump it settles. Towards a pole it grows."""
    low, high = curve.inputs[[0, -1]]
    typical = np.nanmedian(abs(curve.outputs - target))  # the noise of a flat root stays below it

    def grows(end: float, outwards: int) -> bool:
        step = max(beyond - before, np.spacing(abs(end)))
        # The end itself may be the one value at which a bounded function is 0/0.
        near, far = (0, 1) if curve.whole else (2 * step, max(_BESIDE * abs(end), 1e6 * step))
        places = np.clip(end + outwards * np.array([near, far]), low, high)
        near_gap, far_gap = abs(curve.response({curve.name: places}) - target)
        return bool(near_gap > max(_GROWTH * far_gap, typical))

    sides = grows(before, -1), grows(beyond, 1)
    return all(sides) if curve.whole else any(sides)


def _tie(curve: Curve, run: _Run, target: float) -> Span:
    """The exact ends of a stretch on the target."""
    low, high = curve.inputs[run.first], curve.inputs[run.last]
    noise = curve.noise[run.first : run.last + 1].max()

    def on_target(output: float) -> bool:
        return bool(abs(output - target) <= noise)

    if run.first > 0:
        _, low = curve.bisect(curve.inputs[run.first - 1], low, on_target)
    if run.last + 1 < len(curve.inputs):
        high, _ = curve.bisect(high, curve.inputs[run.last + 1], on_target)
    return float(low), float(high)
