"""Sensitivity and risk analysis, one method a module."""
