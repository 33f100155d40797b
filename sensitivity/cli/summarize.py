"""Reduce a study's grid to statistics over some of its axes, without storing it."""

import argparse
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.cli.arguments import (
    EXIT_DONE,
    add_study_argument,
    add_worker_options,
    load_study_with_axes,
    split_at_commas,
)
from sensitivity.cli.terminal import print_paragraph, print_table, print_to_stderr
from sensitivity.errors import InputError
from sensitivity.formatting import MISSING, format_count, format_list, format_number, format_percent

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from sensitivity.io.study.study import Study

_MOST_PRINTED_ROWS = 200
_STATISTIC_DIGITS = 4
_COORDINATE_DIGITS = 8  # enough to tell an axis's neighbouring values apart


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_argument(parser, optional=False)
    parser.add_argument(
        "--keep",
        type=split_at_commas,
        action="extend",
        default=[],
        metavar="A,B",
        help="the axes that remain (default: none, for one row over the whole grid)",
    )
    parser.add_argument(
        "-o",
        dest="target",
        metavar="FILE",
        help="a .csv, .tsv, .xlsx, .parquet or .nc file (default: print a table)",
    )
    parser.add_argument(
        "--output",
        default=["saving"],
        type=split_at_commas,
        metavar="A,B",
        help="what to summarize, one output or several (default: saving)",
    )
    parser.add_argument(
        "--quantiles",
        type=split_at_commas,
        action="extend",
        metavar="P,Q",
        help="add quantiles, such as 0.05,0.5,0.95 or 5%%,95%%",
    )
    parser.add_argument(
        "--quantile-tolerance",
        default="0.1%",
        metavar="SHARE",
        help="the most that a quantile may be off, of its row's range (default: 0.1%%)",
    )
    parser.add_argument(
        "--locate", action="store_true", help="add the other axes' values at the min and the max"
    )
    add_worker_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.engine.export import as_local_path
    from sensitivity.engine.summarize import summarize

    study = load_study_with_axes(arguments.study)
    path = None if arguments.target is None else as_local_path(arguments.target)
    outputs = arguments.output
    row_count = _count_cells(study, arguments.keep) * len(outputs)
    # Whatever would keep the result from being delivered must be found before the long run.
    if path is None:
        _check_printable(row_count)
    else:
        _check_writable(path, study, row_count)

    quantiles = None
    if arguments.quantiles is not None:
        quantiles = [_number_if_possible(text) for text in arguments.quantiles]
    summary = summarize(
        study.scenario,
        study.sweep,
        keep=arguments.keep,
        output=outputs[0] if len(outputs) == 1 else outputs,
        quantiles=quantiles,
        quantile_tolerance=_number_if_possible(arguments.quantile_tolerance),
        locate=arguments.locate,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        progress=True,
    )

    if not summary["feasible_count"].any():
        print_to_stderr(
            f"warning: No point of the grid is feasible, so {format_list(outputs)} has no "
            "statistics."
        )
    if path is None:
        _print_summary(summary, study)
    else:
        _write_summary(summary, study, path)
        print_paragraph(f"Wrote {path}: {_describe_summary(summary, study)}")
    return EXIT_DONE


def _number_if_possible(text: str) -> Any:
    """Other text stays as it is: `summarize` reads a percentage, and refuses anything else."""
    try:
        return float(text)
    except ValueError:
        return text


def _count_cells(study: "Study", keep: list[str]) -> int:
    from sensitivity.engine.grid import Grid

    grid = Grid(study.scenario, study.sweep)
    kept_dims = {grid.find_dim(name, "keep") for name in keep}
    return math.prod(len(grid.axes[dim]) for dim in kept_dims)


def _check_printable(row_count: int) -> None:
    if row_count > _MOST_PRINTED_ROWS:
        raise InputError(
            f"The summary has {row_count:,} rows, but at most {_MOST_PRINTED_ROWS} are printed. "
            "Write it to a file, as with -o summary.csv, or keep fewer axes."
        )


def _check_writable(path: Path, study: "Study", row_count: int) -> None:
    from sensitivity.atomic import check_target
    from sensitivity.engine.netcdf import require_netcdf
    from sensitivity.io.tables.workbooks.xlsx_writer import MOST_SHEET_ROWS
    from sensitivity.io.tables.writer import TABLE_FORMATS, check_table_format

    check_target(path, study.sources)
    extension = path.suffix.casefold()
    if extension == ".nc":
        require_netcdf()
    elif extension in TABLE_FORMATS:
        check_table_format(path)  # which refuses a format whose library is missing
    else:
        endings = format_list([*TABLE_FORMATS, ".nc"], "or")
        raise InputError(f"The name of the output {path} must end in {endings}.")
    if extension == ".xlsx" and row_count > MOST_SHEET_ROWS:
        raise InputError(
            f"The summary has {row_count:,} rows, but a sheet holds {MOST_SHEET_ROWS:,}. "
            "Write CSV or Parquet instead, or keep fewer axes."
        )

    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{folder} is not a folder that can be written to. Choose another output.")


def _write_summary(summary: "xr.Dataset", study: "Study", path: Path) -> None:
    from sensitivity.engine.netcdf import write_netcdf
    from sensitivity.engine.study_attributes import make_study_attributes, with_study_attributes
    from sensitivity.io.tables.writer import write_table

    summary = with_study_attributes(summary, make_study_attributes(study.title, study.units))
    if path.suffix.casefold() == ".nc":
        write_netcdf(summary, path)
    else:
        sheet = "summary" if "output" in summary.dims else summary.attrs["output"]
        write_table(_as_frame(summary), path, sheet)


def _as_frame(summary: "xr.Dataset") -> "pd.DataFrame":
    """The summary with a row for each cell. The kept axes come first, and the statistics last."""
    if "quantile" in summary.dims:
        summary = _with_variable_for_each_quantile(summary)
    if dims := summary["mean"].dims:
        frame = summary.to_dataframe(dims).reset_index()
        ordered_columns = dict.fromkeys([*dims, *summary.coords, *summary.data_vars])
        frame = frame[list(ordered_columns)]
    else:
        frame = summary.expand_dims("row").to_dataframe()
    frame.attrs = summary.attrs
    return frame.reset_index(drop=True)


def _with_variable_for_each_quantile(summary: "xr.Dataset") -> "xr.Dataset":
    """Replace the dimension `quantile` by variables such as `quantile_0.05`."""
    variables = {
        f"quantile_{level:.12g}": summary["quantiles"].sel(quantile=level, drop=True)
        for level in summary["quantile"].values
    }
    variables["quantile_error"] = summary["quantile_error"]  # it moves, to stand after them
    return summary.drop_dims("quantile").drop_vars("quantile_error").assign(variables)


def _print_summary(summary: "xr.Dataset", study: "Study") -> None:
    frame = _as_frame(summary)
    columns = []  # each is a header, and then its cells
    for name, values in frame.items():
        digits = _COORDINATE_DIGITS if name in summary.coords else _STATISTIC_DIGITS
        columns.append([name, *(_format_cell(name, value, digits) for value in values)])

    print_paragraph(_describe_summary(summary, study))
    print()
    if summary["mean"].dims:
        label_columns = [
            index
            for index, name in enumerate(frame)
            if name in summary.coords and summary[name].dtype == object
        ]
        print_table(list(zip(*columns, strict=True)), left_aligned=label_columns)
    else:  # there is only one cell, so each statistic gets a line
        print_table(columns)


def _format_cell(column: str, value: Any, digits: int) -> str:
    if isinstance(value, str):
        return value or MISSING
    if column == "positive_share" and not math.isnan(value):
        return format_percent(value)
    return format_number(value, digits)


def _describe_summary(summary: "xr.Dataset", study: "Study") -> str:
    """Say what was summarized, and over how many points."""
    from sensitivity.model.epq.outputs import OUTPUTS

    outputs = summary["output"].values if "output" in summary.dims else [summary.attrs["output"]]
    captions = format_list(OUTPUTS[name].caption(study.units) for name in outputs)
    scope = format_count(summary.attrs["points_per_cell"], "point")
    if dims := summary["mean"].dims:
        scope += f" a row, by {format_list(map(str, dims))}"
    return f"{captions}, over {scope}. Each figure is of the feasible points alone."
