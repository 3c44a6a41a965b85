defaults:
  - /service/table@_global_
  - _self_
  - override /recipe@_global_.recipe: fleet

name: table
path: null  # the readings: a file, a folder of them or a glob; or a plant file. Null for a log alone

# Further tables, which cut a machine's record into lives and say what it is.
events: null  # a log of failures, or of work orders with a column for their type
renewals: null  # a log of planned replacements
assets: null  # a row for each machine: type, site, date of installation
alarms: null  # a log of alarm or error codes; how often each came lately becomes an input
tags: null  # a table of tag, machine and sensor, for headers or tags that name no machine
aliases: null  # new names of machines, components and sensors, such as {X-77: P-01}
component: null  # the part to plan for, where the logs cover several
group: null  # the column of the machine list whose values have practices of their own; null finds it
done_when: null  # the rows of a log that were carried out, such as {Status:[TECO CNF]}
failure_when: null  # those that are failures, such as {Type:[CM],Problem:[BRG,SEAL]}
renewal_when: null  # and those that are planned replacements
same_event: null  # orders on one machine within this time, such as 3d, are one event
failure_words: []  # the plant's own words for a failure, such as PM02
renewal_words: []  # and for a planned replacement
until: null  # without readings, when the records end: a date, a number, or a column of assets
event_time: null  # the column that dates a log's rows

# Column names; null finds the usual ones.
unit: null  # or several, such as [site,pump]
cycle: null  # or row, if the rows are the time
start: null  # where a row is a spell, from this column to the cycle column
tag: null  # in a long table, the column that names the sensor
value: null  # and the one with its reading
failed: null  # true where the unit failed
censored: null  # or: true where it did not
renewed: null  # true on the row of a planned replacement
sensors: []  # empty takes every other column
settings: []  # operating conditions, by which readings are scaled
ignore: []

missing: []  # further values that mean "no reading", such as -9999
regimes: null  # number of operating regimes; null finds it
step: null  # time between a unit's rows: a number, or such as 1h for timestamps; null finds it
age_from: null  # zero if the cycle column is an age, first_row if it is a plant's own count
failure_at: null  # first_mark or last_mark of a run of marks; stop: before the machine stands still
timezone: null  # such as Europe/Berlin, for local times across a clock change
date_format: null  # such as %d/%m/%Y, where dates can be read two ways
decimal: null  # point or comma, where numbers can be read two ways
encoding: null  # such as cp1251, for text that is not Unicode or Windows-1252
sheet: null  # of a workbook or database with several tables

test_units: []  # ids of the units to test on, in place of fold
validation_units: []  # and of those to validate on, in place of validation.share
