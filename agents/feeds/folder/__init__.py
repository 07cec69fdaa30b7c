"""A watched folder: which files are new, and how far each was read."""
