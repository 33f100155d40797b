"""The same model on other engines, each in the best form that we found for it.

The formulas are written out anew from docs/model.md, so agreeing with them is also a test. Peers
get the defect moments for free, and work on the smallest arrays that broadcasting allows.
"""

import itertools
import math
from functools import cache, partial

import numba
import numpy as np
import xarray as xr

import sensitivity as sa
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.parallel.threads import run_on_threads, worker_count
from sensitivity.model.epq.parameters import EXTENSIONS

OUTPUTS = ("lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1", "saving", "status")
_SCALARS = (
    "demand", "production_rate", "rework_rate", "setup_cost", "unit_cost", "rework_cost",
    "holding_cost", "rework_holding_cost", "shipment_cost", "unit_shipping_cost", "installments",
    "customer_holding_cost",
)  # fmt: skip


def check_supported(base, axes):
    uncovered = {"lot_size", "defect", *EXTENSIONS} & {*axes, *base.inputs()}
    if base.compare == "best" or uncovered:
        raise sa.InputError(
            'The peers cover neither compare = "best", nor lot_size, nor scrap, nor an axis of '
            "whole defect laws. Benchmark a study without them."
        )


def arguments(base, axes):
    """The arguments of the formulas, as numbers or as arrays shaped to broadcast."""
    crossed = dict(zip(axes, np.ix_(*(np.asarray(a, float) for a in axes.values())), strict=True))
    fields = {name[7:]: values for name, values in crossed.items() if name.startswith("defect_")}
    m1, m2, g, worst = base.defect.defect_moments(**fields)
    values = [crossed.get(name, float(getattr(base, name))) for name in _SCALARS]
    extra = float(base.compare == "same_shipments")
    return [*values, m1, m1 * m1 if base.expectation == "paper" else m2, g, worst, extra]


def stocks(where, lam, p, p1, m1, m2, g, worst):
    """The status, b, and for each policy its a + d, c − d and n·d."""
    r = lam / p
    s = lam / p1
    u = r + s * m1
    u2 = r * r + 2 * r * s * m1 + s * s * m2
    v = r * (1 + m1 + g) + s * (m1 + g)
    w = r * r * (1 + m1 + g) + 2 * r * s * (m1 + g) + s * s * g
    busy = r + s * worst
    b = s * m2
    good = 1 - worst
    slack = 4e-15
    status = where(
        r >= good - slack, 1, where(busy > 1 + slack, 2, where(busy > good + slack, 3, 0))
    )
    a_n = where((status == 0) | (status == 3), 1 + s * (m1 - m2), np.nan)
    a_early = where(status == 0, 1 - r + 2 * r * w - u2 - b, np.nan)
    return status, b, (a_n, u, 1 - u), (a_early, u2 + 2 * r * (v - w), 1 - 2 * u + u2)


def _terms(cycle, lam, k, c, cr, h, h1, k1, ct, n, h2, m1, extra):
    """V, then 2A and B of each policy, and the status."""
    status, b, (a_n, c_n, d_n), (a_early, c_early, d_early) = cycle
    # B = B∞ + D/n, so that n enters last.
    b_n = (h * a_n + (h1 * b + h2 * c_n)) + (h2 - h) / (n + extra) * d_n
    b_early = (h * a_early + (h1 * b + h2 * c_early)) + (h2 - h) / n * d_early
    runs_n = 2 * lam * (k + (n + extra) * k1)
    runs_early = 2 * lam * (k + (n + 1) * k1)
    return lam * (c + cr * m1 + ct), runs_n, b_n, runs_early, b_early, status


def _outputs(xp, split, lam, p, p1, k, c, cr, h, h1, k1, ct, n, h2, m1, m2, g, worst, extra):
    """`split` takes roots before A and B are broadcast together, which pays on some grids."""
    cycle = stocks(xp.where, lam, p, p1, m1, m2, g, worst)
    variable, a_n, b_n, a_early, b_early, status = _terms(
        cycle, lam, k, c, cr, h, h1, k1, ct, n, h2, m1, extra
    )
    if split:
        a_n, b_n, a_early, b_early = map(
            np.sqrt if xp is xr else xp.sqrt, (a_n, b_n, a_early, b_early)
        )
        lots = (a_n / b_n, a_early / b_early)
        costs = (a_n * b_n, a_early * b_early)
    else:
        lots = xp.sqrt(a_n / b_n), xp.sqrt(a_early / b_early)
        costs = lots[0] * b_n, lots[1] * b_early
    return *lots, variable + costs[0], variable + costs[1], costs[0] - costs[1], status.astype("i1")


def _full_outputs(xp, split, shape, *values):
    return [
        each if each.shape == shape else xp.broadcast_to(each, shape).copy()
        for each in _outputs(xp, split, *values)
    ]


def _summary(xp, split, question, skip_nan, *values):
    lam, p, p1, k, c, cr, h, h1, k1, ct, n, h2, m1, m2, g, worst, extra = values
    base, axes, output, keep = question
    _, b, late, early = stocks(xp.where, lam, p, p1, m1, m2, g, worst)

    def lot_cost(a, customer, d, n, shipped_early):
        steady = h * a + (h1 * b + h2 * customer)
        slope = (h2 - h) * d
        if base.compare == "best":
            gain = xp.maximum(slope / steady, 0) * ((k + shipped_early * k1) / k1)
            n = xp.clip(xp.ceil(xp.sqrt(gain + 0.25) - 0.5), 1, base.max_installments)
        runs = k + (n + shipped_early) * k1
        holding = steady + slope * (1 / n)
        if base.lot_size:
            return lam / base.lot_size * runs + base.lot_size / 2 * holding
        holding = 2 * lam * holding
        return xp.sqrt(runs) * xp.sqrt(holding) if split else xp.sqrt(runs * holding)

    cost = lot_cost(*early, n, 1)
    handling = lam * (cr * m1 + ct)
    if output == "cost_n_plus_1":
        result = lam * c + handling + cost
    else:
        result = lot_cost(*late, n + extra, 0) - cost
        result = 100 * result / (handling + cost) if output == "saving_percent" else result
    result = xp.broadcast_to(result, _shape(axes))
    over = tuple(at for at, name in enumerate(axes) if name not in keep)
    order = [[name for name in axes if name in keep].index(name) for name in keep]
    reductions = (xp.nanmean, xp.nanmin, xp.nanmax) if skip_nan else (xp.mean, xp.min, xp.max)
    return [reduce(result, axis=over).transpose(order) for reduce in reductions]


def by_slab(summary, values, kept_at):
    """A mean, minimum and maximum by JAX, for one place of the first axis at a time.

    That stays in the cache. `kept_at` is that axis's place in the result, or None if it has none.
    """
    import jax

    def of_slab(own):
        return summary(*(own[at][None] if at in own else each for at, each in enumerate(values)))

    along = {at: each for at, each in enumerate(values) if np.shape(each)[:1] > (1,)}
    found = jax.lax.map(of_slab, along)
    if kept_at is None:
        return found[0].mean(0), found[1].min(0), found[2].max(0)
    return [each.swapaxes(0, 1 + kept_at)[0] for each in found]


def _summary_by_slab(xp, split, question, *values):
    first = next(iter(question.axes))
    keep = question.keep
    slab = question._replace(axes={**question.axes, first: [0]})
    kept_at = keep.index(first) if first in keep else None
    return by_slab(partial(_summary, xp, split, slab, False), values, kept_at)


def _shape(axes):
    return tuple(map(len, axes.values()))


def jax_forms(function, settings, values):
    """Both forms, compiled. Inputs that are not axes are constants that XLA can fold."""
    import jax

    jax.config.update("jax_enable_x64", True)
    arrays = {at: jax.numpy.asarray(value) for at, value in enumerate(values) if np.ndim(value)}

    def traced(split, arrays):
        given = (arrays.get(at, value) for at, value in enumerate(values))
        return function(jax.numpy, split, *settings, *given)

    compiled = [jax.jit(partial(traced, split)) for split in (False, True)]
    return [lambda form=form: jax.block_until_ready(form(arrays)) for form in compiled]


def sweep_forms(engine, base, axes):
    """Calls that each give the default outputs in memory, on "numpy" or "jax"."""
    if engine == "jax":
        return jax_forms(_full_outputs, [_shape(axes)], arguments(base, axes))
    return [partial(_full_outputs, np, True, _shape(axes), *arguments(base, axes))]


def summary_forms(engine, question, skip_nan=False):
    """Calls that each give the output's mean, minimum and maximum over the kept axes."""
    settings = (question, skip_nan)
    values = arguments(question.base, question.axes)
    if engine == "jax":
        forms = jax_forms(_summary, settings, values)
        return forms if skip_nan else forms + jax_forms(_summary_by_slab, [question], values)
    return [partial(_summary, np, split, *settings, *values) for split in (False, True)]


def xarray_on_dask(base, axes, chunk_points=2**21):
    """The default outputs as a lazy Dataset, by arithmetic on chunked DataArrays."""
    chunks = dict(zip(axes, Blocks.of_at_most(chunk_points, _shape(axes)).chunk, strict=True))

    def labelled(value):
        if not np.ndim(value):
            return float(value)
        array = xr.DataArray(value, dims=list(axes)).squeeze()
        return array.chunk({dim: chunks[dim] for dim in array.dims})

    values = [labelled(value) for value in arguments(base, axes)]
    values[0] = xr.DataArray(values[0])
    outputs = xr.broadcast(*_outputs(xr, True, *values))
    result = xr.Dataset(dict(zip(OUTPUTS, outputs, strict=True)))
    missing = {name: len(axis) for name, axis in axes.items() if name not in result.dims}
    result = result.expand_dims(missing).assign_coords(axes)
    return result.transpose(*axes).chunk(chunks)


def choose(condition, yes, no):
    return yes if condition else no


def _one_point(stocks, terms, where):
    def point(lam, p, p1, k, c, cr, h, h1, k1, ct, n, h2, m1, m2, g, worst, extra):
        cycle = stocks(where, lam, p, p1, m1, m2, g, worst)
        variable, a_n, b_n, a_early, b_early, status = terms(
            cycle, lam, k, c, cr, h, h1, k1, ct, n, h2, m1, extra
        )
        lot_n = math.sqrt(a_n / b_n)
        lot_early = math.sqrt(a_early / b_early)
        cost_n = lot_n * b_n
        cost_early = lot_early * b_early
        return (
            lot_n,
            lot_early,
            variable + cost_n,
            variable + cost_early,
            cost_n - cost_early,
            status,
        )

    return point


def python_loop(base, axes):
    """A call that gives the default outputs, one point at a time."""
    columns = [
        np.broadcast_to(value, _shape(axes)).ravel().tolist() for value in arguments(base, axes)
    ]
    point = _one_point(stocks, _terms, choose)
    return lambda: list(itertools.starmap(point, zip(*columns, strict=True)))


@cache
def _gufunc():
    compiled = numba.njit(error_model="numpy", forceinline=True)
    point = compiled(_one_point(*map(compiled, (stocks, _terms, choose))))
    signature = f"void({'f8,' * 17}{'f8[:],' * 5}i1[:])"

    @numba.guvectorize(
        [signature], f"{','.join(['()'] * 17)}->(),(),(),(),(),()", target="parallel"
    )
    def gufunc(lam, p, p1, k, c, cr, h, h1, k1, ct, n, h2, m1, m2, g, worst, extra, o1, o2, o3, o4, o5, o6):  # fmt: skip  # noqa: E501
        o1[0], o2[0], o3[0], o4[0], o5[0], o6[0] = point(
            lam, p, p1, k, c, cr, h, h1, k1, ct, n, h2, m1, m2, g, worst, extra
        )

    return gufunc


def guvectorize(base, axes):
    """A call that gives the default outputs from a parallel generalised ufunc."""
    return partial(_gufunc(), *arguments(base, axes))


def fill(points):
    """The limit: write a constant into fresh arrays of the outputs' size, from all cores."""
    arrays = [np.empty(points, np.int8 if name == "status" else np.float64) for name in OUTPUTS]
    threads = worker_count(None)

    def fill_share(share):
        for array in arrays:
            array[share * points // threads : (share + 1) * points // threads].fill(1)

    list(run_on_threads(fill_share, range(threads)))
    return arrays
