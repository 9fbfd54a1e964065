"""A scenario and its circulation as CSV files or one workbook. docs/tables.md is the reference."""
