"""Writes a report's sections to a folder: the page, the figures and the tables.

Start at `publish.py`. Of the rest of the report, this package imports only `content.py`, and it
knows no model. This file imports nothing, so that `figure_renderer.py` loads quickly.
"""
