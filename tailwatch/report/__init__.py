"""The backtesting report: what is found, how it is told, and the folder that it is written to."""
