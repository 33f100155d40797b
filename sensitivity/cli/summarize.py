"""Reduce a study's grid to statistics over some of its axes, without storing it."""

import argparse
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.cli.arguments import add_study, add_workers
from sensitivity.cli.sweep import names, study_with_axes
from sensitivity.cli.terminal import print_paragraph, print_table, tell
from sensitivity.errors import InputError
from sensitivity.formatting import MISSING, counted, format_number, format_percent, listed

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from sensitivity.io.study.study import Study

_MOST_PRINTED_ROWS = 200
_MOST_SHEET_ROWS = 2**20 - 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser, optional=False)
    parser.add_argument(
        "--keep",
        type=names,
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
        type=names,
        metavar="A,B",
        help="what to summarize, one output or several (default: saving)",
    )
    parser.add_argument(
        "--quantiles",
        type=names,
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
    add_workers(parser)


def run(arguments: argparse.Namespace) -> int:
    from sensitivity.engine.export import local_file
    from sensitivity.engine.summarize import summarize

    study = study_with_axes(arguments.study)
    path = None if arguments.target is None else local_file(arguments.target)
    _check_destination(path, study, _row_count(study, arguments.keep) * len(arguments.output))
    summary = summarize(
        study.scenario,
        study.sweep,
        keep=arguments.keep,
        output=arguments.output[0] if len(arguments.output) == 1 else arguments.output,
        quantiles=arguments.quantiles and list(map(_share, arguments.quantiles)),
        quantile_tolerance=_share(arguments.quantile_tolerance),
        locate=arguments.locate,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        progress=True,
    )
    if not summary["feasible_count"].any():
        named = listed(arguments.output)
        tell(f"warning: No point of the grid is feasible, so {named} has no statistics.")
    if path is None:
        _print(summary, study)
    else:
        _write(summary, study, path)
        print_paragraph(f"Wrote {path}: {_scope(summary, study)}")
    return 0


def _share(text: str) -> Any:
    """A number if it is one. The summary reads a percentage, and explains anything else."""
    try:
        return float(text)
    except ValueError:
        return text


def _row_count(study: "Study", keep: list[str]) -> int:
    from sensitivity.engine.grid import Grid

    grid = Grid(study.scenario, study.sweep)
    return math.prod(len(grid.axes[dim]) for dim in {grid.dimension("keep", each) for each in keep})


def _check_destination(path: Path | None, study: "Study", rows: int) -> None:
    """Whatever would stop the result from being delivered is found before the long run."""
    from sensitivity.atomic import check_target
    from sensitivity.engine.netcdf import require_netcdf
    from sensitivity.io.tables.writer import TABLE_FORMATS, check_format

    if path is None:
        if rows > _MOST_PRINTED_ROWS:
            raise InputError(
                f"The summary has {rows:,} rows, but at most {_MOST_PRINTED_ROWS} are printed. "
                "Write it to a file, as with -o summary.csv, or keep fewer axes."
            )
        return
    check_target(path, study.sources)
    if (extension := path.suffix.casefold()) == ".nc":
        require_netcdf()
    elif extension not in TABLE_FORMATS:
        endings = listed([*TABLE_FORMATS, ".nc"], "or")
        raise InputError(f"The name of the output {path} must end in {endings}.")
    elif check_format(path) == ".xlsx" and rows > _MOST_SHEET_ROWS:
        raise InputError(
            f"The summary has {rows:,} rows, but a sheet holds {_MOST_SHEET_ROWS:,}. "
            "Write CSV or Parquet instead, or keep fewer axes."
        )
    folder = next(each for each in path.resolve().parents if each.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{folder} is not a folder that can be written to. Choose another output.")


def _write(summary: "xr.Dataset", study: "Study", path: Path) -> None:
    from sensitivity.engine.netcdf import write_netcdf
    from sensitivity.engine.recording import study_attributes, with_study
    from sensitivity.io.tables.writer import write_table

    summary = with_study(summary, study_attributes(study.title, study.units))
    if path.suffix.casefold() == ".nc":
        write_netcdf(summary, path)
    else:
        write_table(
            _rows(summary),
            path,
            sheet="summary" if "output" in summary.dims else summary.attrs["output"],
        )


def _rows(summary: "xr.Dataset") -> "pd.DataFrame":
    """A row for each cell, the kept axes first, and a column for each quantile."""
    if "quantile" in summary.dims:
        columns = {
            f"quantile_{level:.12g}": summary["quantiles"].sel(quantile=level, drop=True)
            for level in summary["quantile"].values
        }
        error = summary["quantile_error"]
        summary = summary.drop_dims("quantile").drop_vars("quantile_error")
        summary = summary.assign(columns | {"quantile_error": error})
    if dims := summary["mean"].dims:
        frame = summary.to_dataframe(dims).reset_index()
        frame = frame[list(dict.fromkeys([*dims, *summary.coords, *summary]))]
    else:
        frame = summary.expand_dims("row").to_dataframe()
    frame.attrs = summary.attrs
    return frame.reset_index(drop=True)


def _print(summary: "xr.Dataset", study: "Study") -> None:
    frame = _rows(summary)
    columns = [
        [name, *(_cell(name, value, exact=name in summary.coords) for value in column)]
        for name, column in frame.items()
    ]
    print_paragraph(_scope(summary, study))
    print()
    if summary["mean"].dims:
        texts = [name for name, each in summary.coords.items() if each.dtype == object]
        labels = [place for place, name in enumerate(frame) if name in texts]
        print_table(list(zip(*columns, strict=True)), left=labels)
    else:
        print_table(columns)


def _cell(name: str, value: Any, exact: bool) -> str:
    """Axis values get enough digits to tell neighbours apart."""
    if isinstance(value, str):
        return value or MISSING
    if name == "positive_share" and not math.isnan(value):
        return format_percent(value)
    return format_number(value, 8 if exact else 4)


def _scope(summary: "xr.Dataset", study: "Study") -> str:
    from sensitivity.model.epq.outputs import OUTPUTS

    outputs = summary["output"].values if "output" in summary.dims else [summary.attrs["output"]]
    caption = listed(OUTPUTS[name].caption(study.units) for name in outputs)
    points = counted(summary.attrs["points_per_cell"], "point")
    dims = summary["mean"].dims
    each = f" a row, by {listed(map(str, dims))}" if dims else ""
    return f"{caption}, over {points}{each}. Each figure is of the feasible points alone."
