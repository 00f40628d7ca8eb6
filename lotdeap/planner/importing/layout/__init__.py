"""From a sheet to a table: its kind, its header, and the rows that hold data."""
