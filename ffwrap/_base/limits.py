"""Input beyond these limits is refused before anything runs. docs/reference.md lists them."""

CELLS_OR_STEPS = 100_000
GRID_POINTS = 10_000_000
ITERATIONS = 100_000
FOLLOWERS = 100
ROUND_TRIPS = 12_500
SAMPLES = 100_000
# Squares and products of values in this range stay within double precision.
LARGEST = 1e30
SMALLEST = 1e-30
SHORTEST_T = 1e-6

EXPRESSION_LENGTH = 50_000
EXPRESSION_TERMS = 2_000
EXPRESSION_DEPTH = 100

STUDY_CASES = 200_000
JOBS = 10_000
INPUT_FILE_BYTES = 50 * 2**20
DATA_FILE_BYTES = 1024 * 2**20

DEFAULT_TIMEOUT = 600.0
