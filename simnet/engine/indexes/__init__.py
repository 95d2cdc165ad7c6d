"""What keeps a decision cheap among many queues. An index gives the very answer that a scan would."""
