"""Speed and memory against peers and targets. Run `python -m benchmarks --help`."""
