"""Defect laws from inspection records."""
