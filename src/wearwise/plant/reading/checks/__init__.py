"""Cross-checks that catch a wrong reading of a table."""
