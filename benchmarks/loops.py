"""A summary as one would write it by hand in Numba: `prange` loops, with outer work hoisted.

There is no test for NaN. The tuned form has `fastmath`, and is compiled for the lengths of the
inner loops, which lets LLVM unroll and pack them. In both forms the axes' values are arguments.
"""

import math

import numba
import numpy as np

from benchmarks import peers

_PROCESS = ("demand", "rework_rate")
_PRICES = ("holding_cost", "shipment_cost")
_AXES = {*_PROCESS, *_PRICES, "defect_high", "customer_holding_cost", "installments"}
_FAR = 1e300  # fastmath knows no infinity


def covers(question):
    return set(question.axes) <= _AXES and question.keep in (_PROCESS, _PRICES)


def summary_form(question, tuned):
    """A call that gives the output's mean, minimum and maximum over the kept axes."""
    base, axes, _, keep = question
    given = [np.ravel(each).astype(float) for each in peers.arguments(base, axes)]
    lams, _, p1s, k, _, _, hs, _, k1s, _, ns, h2s, *moments, extra = given
    early = np.array([[0], [1]])
    counts = np.array([ns + extra, ns])
    runs = k + (counts + early)[..., None] * k1s
    # What reads neither the process nor a holding cost, for each policy.
    tables = 1 / counts, runs if base.lot_size else np.sqrt(runs), (k + early * k1s) / k1s
    fill = _compile(question, tuned, len(h2s), len(hs), len(ns), len(k1s))

    def call():
        by_process = np.empty((3, len(lams), len(p1s)))
        by_price = np.empty((len(lams), 3, len(hs), len(k1s)))
        by_price[:] = np.reshape([0, _FAR, -_FAR], (3, 1, 1))
        fill(lams, p1s, np.array(moments), h2s, hs, k1s, *tables, by_process, by_price)
        total, least, most = by_process
        if keep == _PRICES:
            total = by_price[:, 0].sum(0)
            least = by_price[:, 1].min(0)
            most = by_price[:, 2].max(0)
        return [total * (total.size / math.prod(map(len, axes.values()))), least, most]

    return call


def _compile(question, tuned, h2_count, h_count, n_count, k1_count):
    base, _, output, keep = question
    p = base.production_rate
    k = base.setup_cost
    c = base.unit_cost
    cr = base.rework_cost
    h1 = base.rework_holding_cost
    ct = base.unit_shipping_cost
    lot = base.lot_size or 0.0
    best = base.compare == "best"
    cap = float(base.max_installments)
    by_prices = keep == _PRICES
    only_cost = "cost" in output
    percent = "percent" in output

    options = {"error_model": "numpy", "fastmath": tuned}
    inlined = numba.njit(forceinline=True, **options)
    stocks = inlined(peers.stocks)
    choose = inlined(peers.choose)

    @inlined
    def of_holding(lam, holding):
        return lot / 2 * holding if lot else math.sqrt(2 * lam * holding)

    @inlined
    def lot_cost(early, lam, steady, slope, hoisted, k1, factor, ratio):
        if best:
            n = np.ceil(math.sqrt(max(slope / steady, 0.0) * ratio + 0.25) - 0.5)
            n = min(max(n, 1.0), cap)
            return math.sqrt(2 * lam * (k + (n + early) * k1) * (steady + slope / n))
        return lam / lot * factor + hoisted if lot else factor * hoisted

    @inlined
    def cell(lam, p1, moments, h2s, hs, k1s, shares, factors, ratios, priced):
        total = 0.0
        least = _FAR
        most = -_FAR
        for x in range(moments.shape[1]):
            m1 = moments[0, x]
            m2 = moments[1, x]
            g = moments[2, x]
            worst = moments[3, x]
            _, b, late, early = stocks(choose, lam, p, p1, m1, m2, g, worst)
            handling = lam * (cr * m1 + ct)
            for h2_at in range(h2_count if tuned else len(h2s)):
                for h_at in range(h_count if tuned else len(hs)):
                    h = hs[h_at]
                    h2 = h2s[h2_at]
                    b0 = h * late[0] + (h1 * b + h2 * late[1])
                    d0 = (h2 - h) * late[2]
                    b1 = h * early[0] + (h1 * b + h2 * early[1])
                    d1 = (h2 - h) * early[2]
                    for n in range(n_count if tuned else shares.shape[1]):
                        held0 = of_holding(lam, b0 + d0 * shares[0, n])
                        held1 = of_holding(lam, b1 + d1 * shares[1, n])
                        for at in range(k1_count if tuned else len(k1s)):
                            k1 = k1s[at]
                            f0 = factors[0, n, at]
                            f1 = factors[1, n, at]
                            cost = lot_cost(1, lam, b1, d1, held1, k1, f1, ratios[1, at])
                            y = lot_cost(0, lam, b0, d0, held0, k1, f0, ratios[0, at]) - cost
                            y = 100 * y / (handling + cost) if percent else y
                            y = lam * c + handling + cost if only_cost else y
                            if by_prices:
                                priced[0, h_at, at] += y
                                priced[1, h_at, at] = min(priced[1, h_at, at], y)
                                priced[2, h_at, at] = max(priced[2, h_at, at], y)
                            else:
                                total = total + y
                                least = min(least, y)
                                most = max(most, y)
        return total, least, most

    @numba.njit(parallel=True, **options)
    def fill(lams, p1s, moments, h2s, hs, k1s, shares, factors, ratios, by_process, by_price):
        for i in numba.prange(len(lams)):
            for j in range(len(p1s)):
                by_process[0, i, j], by_process[1, i, j], by_process[2, i, j] = cell(
                    lams[i], p1s[j], moments, h2s, hs, k1s, shares, factors, ratios, by_price[i]
                )

    return fill
