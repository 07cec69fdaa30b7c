"""Topics, publishing and following, through kafka-python."""
