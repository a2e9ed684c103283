"""Mukherjee, Bhattacharya and Singh (1996): conception competing with a visit to parents.

`survey` reads the printed tables, `results` and `claims` judge the notebook's fits, and `figures` draws them.
The detective work is in `bounds`, `exchange` and `appendix`.
"""
