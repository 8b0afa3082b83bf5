__version__ = "0.1.0"

ALTERS_RESULTS = False
