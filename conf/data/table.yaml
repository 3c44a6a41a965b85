name: table
path: null  # CSV, TSV, text, Parquet or xlsx, with a row for each unit and cycle

# Column names; null finds the usual ones.
unit: null
cycle: null
failed: null  # true where the unit failed
censored: null  # or: true where it did not
sensors: []  # empty takes every other numeric column
settings: []  # operating conditions, by which readings are scaled
ignore: []

missing: []  # further values that mean "no reading", such as -9999
regimes: null  # number of operating regimes; null finds it
step: null  # time between a unit's rows: a number, or such as 1h for timestamps; null finds a number
date_format: null  # such as %d/%m/%Y, where dates can be read two ways
decimal: null  # point or comma, where numbers can be read two ways
encoding: null  # such as cp1251, for text that is not Unicode or Windows-1252
sheet: null  # of a workbook with several tables
