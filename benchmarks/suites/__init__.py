"""A module for each suite, with `run(settings)`. `SUITES` in `../__main__.py` lists them."""
