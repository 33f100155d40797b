"""One module for each section of the report. Each has `build(inquiry) -> Section`."""
