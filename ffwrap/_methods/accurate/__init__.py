"""Method "accurate"."""
