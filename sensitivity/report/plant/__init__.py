"""The report on a plant: a table of products, each on its own line or all on a shared one.

Start at `report.py`, which lists the sections. Each is built from a `planning.TablePlan`. This
package may import the report's shared modules and `epq/`.
"""
