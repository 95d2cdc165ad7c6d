"""What a run holds: queues, jobs, links, meters and routes."""
