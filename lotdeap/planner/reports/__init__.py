"""The summary, the plots, and the files that a plan is written to."""
