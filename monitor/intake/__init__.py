"""From events as they came to the observations that are scored."""
