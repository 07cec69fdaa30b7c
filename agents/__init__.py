"""What moves events: feeds, the pipeline, the Kafka worker, the outbox relay and alert sinks."""
