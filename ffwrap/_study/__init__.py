"""Parameter studies: read, plan, run, store and tabulate."""
