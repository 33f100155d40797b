"""The parts of sections that every kind of model shares, with a module for each section.

`epq/sections/` and `user/` put them together, and add their own. Nothing here imports those
packages or asks which kind of model it has: what differs comes from the `ReportContext`, from an
argument, or from a subclass.
"""
