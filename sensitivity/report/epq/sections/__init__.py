"""A module for each section of the built-in model's report, with `build(context) -> Section`.

`plan.py` holds the sections that come first where a study asks for a plan. `../report.py` lists
them all. The parts that a user's function has too are imported from `report/sections/`.
"""
