"""A user's file becomes women, in three steps: format (formats/), meaning (women.py leads it) and sense (sense.py)."""
