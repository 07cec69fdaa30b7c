"""GARCH, GJR and EGARCH: recursions, likelihood, checked fits and the filter that streams them."""
