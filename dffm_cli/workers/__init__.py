"""Where a call runs: in line, in threads, in processes or on a cluster."""
