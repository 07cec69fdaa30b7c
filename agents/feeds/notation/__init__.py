"""Dates, numbers and words as people write them, in files and in events alike."""
