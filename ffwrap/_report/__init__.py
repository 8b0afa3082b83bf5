"""`ffwrap reproduce`: the paper's experiments, set beside what it published."""
