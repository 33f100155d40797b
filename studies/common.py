"""What the studies share: their options, and the way in which they check a result."""

import argparse
from pathlib import Path

import numpy as np

import sensitivity as sa

DOLLARS = sa.Units("$")


def read_options(question: str) -> argparse.Namespace:
    """Print the study's question, and return `output`, a folder that exists, and `small`."""
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/studies"), metavar="DIR")
    parser.add_argument("--small", action="store_true", help="coarse grids and few samples")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    print(f"\n{question}\n")
    return options


def confirm(claim: str, found, expected, *, relative: float = 0, absolute: float = 0) -> None:
    """Stop the study unless its result agrees with one that was reached in another way."""
    np.testing.assert_allclose(found, expected, relative, absolute, equal_nan=False, err_msg=claim)
    print(f"Confirmed: {claim}")
