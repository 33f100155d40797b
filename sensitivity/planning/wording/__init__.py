"""Puts a plan into words, for the terminal, the workbook and the plant's page alike.

- `summary` gives the sentences that lead a finished plan, and those that compare its policies.
  Start there.
- `recommended` words the plans of products that are planned on their own, and `line_sentences`
  the plan of a shared line.
- `notes` says what was understood from the table.
- `column_meanings` explains the columns of a written plan.

It may import `reading` and `solving`. Only `summary` imports `table_plan`, which uses the others.
"""
