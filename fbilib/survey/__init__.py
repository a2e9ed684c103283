"""The survey tool: all that only a user's own file needs. The papers need none of it.

`files` has the three file functions. They go from `reading` through `analysis` to `reports`.
"""
