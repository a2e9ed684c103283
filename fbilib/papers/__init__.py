"""The detective work behind each paper's register. Only notebooks import it."""
