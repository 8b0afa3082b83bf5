"""Method "paper"."""
