"""How much an import reads. New York has about 2,300 stations, and 45 million rows in 9 GB a year."""

MAX_ROWS = 150_000_000
MAX_UNPACKED_BYTES = 32 * 2**30
# JSON and spreadsheets are held in memory whole.
MAX_WHOLE_FILE_BYTES = 2 * 2**30
MAX_LINE_LENGTH = 2**20
MAX_NESTING = 3
# Trip files shrink about five times. A large file that shrank far more is no trip file.
MAX_PACKING_RATIO, LARGE_BYTES = 200, 2**28
