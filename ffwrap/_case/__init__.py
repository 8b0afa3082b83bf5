"""What users hold, Case and Result, and the files that store them."""
