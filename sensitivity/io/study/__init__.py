"""Study files: TOML files that hold one scenario and the analyses to run on it.

Start with `study.py`, which defines a `Study`. `reader.py` loads one, with the help of
`study_file.py` and a module for each part of the file. `writer.py` writes one back. These modules
only turn TOML values into what the Python API takes, and leave the rules to `model` and `engine`.

This package may import the rest of `io`, `engine` and `model`, but not `analysis`. Loading a plain
study must import no pandas, xarray or SciPy.
"""
