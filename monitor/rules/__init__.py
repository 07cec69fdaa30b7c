"""Alert rules: what is worth telling, and in which words."""
