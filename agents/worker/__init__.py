"""The Faust worker: takes events from Kafka through the pipeline, beside any number of others."""
