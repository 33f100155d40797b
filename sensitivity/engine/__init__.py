"""Many points at once: grids, blocks, sweeps, summaries and stores."""
