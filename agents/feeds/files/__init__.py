"""Reads files as vendors and spreadsheets write them. `reader.read_file` is the way in."""
