"""Problems and plans as the tables of a workbook or of CSV files."""
