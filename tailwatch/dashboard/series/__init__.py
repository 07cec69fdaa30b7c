"""The pages about one series."""
