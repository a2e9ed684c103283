"""What a woman's wait looks like."""
