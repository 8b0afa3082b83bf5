"""Errors, limits and time limits, which every other folder uses."""

import time

LOADED_AT = time.time()  # a file that changes later may differ from the code that runs
