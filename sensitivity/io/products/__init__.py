"""The columns of a table as inputs of the model: their headers, units and numbers."""
