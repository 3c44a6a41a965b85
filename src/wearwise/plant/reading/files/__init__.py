"""Files and folders to cells, and cells to numbers, words and dates."""
