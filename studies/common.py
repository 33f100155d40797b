"""The options that every study takes."""

import argparse
from pathlib import Path

import sensitivity as sa

DOLLARS = sa.Units("$")


def options(question: str) -> argparse.Namespace:
    """`output`, a folder that exists, and `small`."""
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/studies"), metavar="DIR")
    parser.add_argument("--small", action="store_true", help="coarse grids and few samples")
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    print(f"\n{question}\n")
    return given
