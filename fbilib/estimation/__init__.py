"""The one likelihood, its maximum, and what can be said about it."""
