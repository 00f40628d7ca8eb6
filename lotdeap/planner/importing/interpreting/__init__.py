"""From tables to a problem: units, periods, and what each kind of table says."""
