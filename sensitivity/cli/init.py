"""Write a starter study, or a template for a table of products."""

import argparse
from pathlib import Path

from sensitivity.cli.terminal import print_paragraph
from sensitivity.errors import InputError

_TABLES = (".xlsx", ".csv", ".tsv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs="?",
        default=Path("study.toml"),
        metavar="FILE",
        help="a study (.toml) or a table (.xlsx, .csv, .tsv) that does not exist yet "
        "(default: study.toml)",
    )


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.io.study.starter import write_starter_study

    path: Path = arguments.file
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and was left as it is. Choose another name.")
    name = f'"{path}"' if " " in str(path) else path
    if path.suffix.casefold() == ".toml":
        write_starter_study(path)
        print_paragraph(
            f"Wrote {path}. Put in your own numbers, then run: sensitivity solve {name}"
        )
    elif path.suffix.casefold() in _TABLES:
        from sensitivity.planning.template import write_template  # brings pandas

        write_template(path)
        print_paragraph(f"Wrote {path}. Enter one product a row, then run: sensitivity plan {name}")
    else:
        raise InputError(
            f"The name {path} must end in .toml for a study, or in .xlsx, .csv or .tsv for a table."
        )
    return 0
