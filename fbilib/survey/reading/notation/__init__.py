"""The one notation of --where, --by and formulas: R's, with Python's spellings beside it. It is never run as code.

`syntax` reads text into a tree, `expression` works the tree out for a table's rows, `values` has the kinds of value
that arise, and `functions` all that can be done with them.
"""
