"""Computes the plans of products that have been read and grouped.

- `policy_comparison` evaluates policies n and n+1 for every product. Start there.
- `planned_rows` gathers the inputs for the model's search for the best plan within the limits,
  and gives any one row as a study of its own.
- `shared_line` finds the common cycle of products on one line. `line_checks` refuses a line that
  cannot work, and `overrun` estimates how often a cycle runs late.

It imports `reading`, but not `wording`.
"""
