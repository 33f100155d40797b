"""The `sensitivity` command, which parses, calls and prints."""
