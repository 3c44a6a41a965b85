"""Any shape of table as one: rows of a machine, a time and its readings, in order."""
