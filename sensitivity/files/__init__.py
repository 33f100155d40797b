"""Study files, tables in and tables out."""
