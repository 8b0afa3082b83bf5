"""Engine "python": NumPy and SciPy alone, sharing no solver code with the templates."""
