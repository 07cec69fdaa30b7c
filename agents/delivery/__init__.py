"""How alerts get from the outbox to a sink: leases, queues and retries."""
