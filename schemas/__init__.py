"""The shapes of Tailwatch's data: events, alerts, settings and SQL tables."""
