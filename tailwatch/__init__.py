"""Tailwatch, an event-driven market-risk monitor."""
