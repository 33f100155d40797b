"""One scenario: its parameters, defect laws, solution and simulation."""
