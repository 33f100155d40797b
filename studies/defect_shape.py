"""Does the shape of the defect distribution matter at equal mean, and what does E[x]² hide?"""

import numpy as np
import pandas as pd
import stock_curves
from common import confirm, read_options
from matplotlib.figure import Figure

import sensitivity as sa

folder = read_options(__doc__).output
distributions = {  # each has a mean of 0.15, and they spread more and more
    "constant": sa.Constant(0.15),
    "bell": sa.Normal(0.15, 0.03, 0, 0.3),
    "triangular": sa.Triangular(0, 0.15, 0.3),
    "uniform": sa.Uniform(0, 0.3),
    "U-shaped": sa.Beta(0.3, 0.3, 0, 0.3),
    "0 or 30 %": sa.Empirical([0, 0.3]),
}
savings = pd.DataFrame()
for expectation in ("paper", "exact"):
    result = sa.sweep(sa.EXAMPLE.replace(expectation=expectation), {"defect": distributions})
    savings[expectation] = result.saving.to_series()
print(savings.round().to_string())
spread = savings.max() - savings.min()
print(
    f"\nThe shape moves the saving by ${spread['exact']:,.0f} a year; "
    f"the paper's formula shows ${spread['paper']:,.0f} of that."
)

probabilities = stock_curves.even_probabilities(20_000)
rates = np.array([distribution.ppf(probabilities) for distribution in distributions.values()])
for expectation, found in savings.items():
    confirm(
        f"the stock curves give the same {expectation} savings.",
        found,
        stock_curves.saving(sa.EXAMPLE.inputs(), defect_rates=rates, expectation=expectation),
        absolute=0.01,
    )

figure = Figure(figsize=(7, 3.4), layout="constrained")
ax = figure.add_subplot(
    xlabel="Saving of policy n+1 ($ per year)", ylabel="Distribution, all of mean 0.15"
)
ax.hlines(savings.index, savings["paper"], savings["exact"], color="lightgrey", zorder=0)
ax.plot(savings["paper"], savings.index, "s", color="#E69F00", ms=8, label="With E[x]² (the paper)")
ax.plot(savings["exact"], savings.index, "o", color="#0072B2", label="With E[x²] (exact)")
ax.xaxis.set_major_formatter("{x:,.0f}")
ax.legend(frameon=False)
figure.savefig(folder / "defect-shape.png", dpi=200)
