"""The results for a user's file as a page, a Word file, or a folder of figures."""
