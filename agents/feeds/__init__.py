"""The way in: bytes become events."""
