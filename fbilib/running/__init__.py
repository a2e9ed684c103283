"""Executing notebooks, and saving what they give."""
