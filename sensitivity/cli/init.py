"""Write a starter study, or a template for a table of products."""

import argparse
from pathlib import Path

from sensitivity.cli.arguments import EXIT_DONE
from sensitivity.cli.terminal import print_paragraph
from sensitivity.errors import InputError

_TABLE_EXTENSIONS = (".xlsx", ".csv", ".tsv")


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
    path_for_shell = f'"{path}"' if " " in str(path) else str(path)
    extension = path.suffix.casefold()
    if extension == ".toml":
        write_starter_study(path)
        next_step = f"Put in your own numbers, then run: sensitivity solve {path_for_shell}"
    elif extension in _TABLE_EXTENSIONS:
        from sensitivity.planning.template import write_template  # only this branch needs pandas

        write_template(path)
        next_step = f"Enter one product a row, then run: sensitivity plan {path_for_shell}"
    else:
        raise InputError(
            f"The name {path} must end in .toml for a study, or in .xlsx, .csv or .tsv for a table."
        )
    print_paragraph(f"Wrote {path}. {next_step}")
    return EXIT_DONE
