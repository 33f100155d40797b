"""The sensitivity report: its sections, page and companion files."""
