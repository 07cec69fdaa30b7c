"""Runs workers on a real Kafka and PostgreSQL under random faults, and checks what they store and send."""
