"""A series' records: its inputs, plan, state and results."""
