"""A plan for each product of a table."""
