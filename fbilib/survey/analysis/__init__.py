"""From a user's file to results: the women used, their groups, each group's fits or life table, and what they show.

`first_births`, `recent_births` and `life_tables` do the three commands' work. `outcome` holds what the first
two return. `findings`, `breakdown` and `methods` put that into the words and tables that the terminal, the page
and the Word file share. `doubts` holds the warnings about a fit.
"""
