"""Problem and plan files, workbooks, reports and plots."""
