"""From a user's file to women, in three steps.

Format: `formats` turns bytes into columns. Meaning: `roles` says which column holds what, and `women` selects the rows.
Dates (`waits`), durations and bounds (`lengths`) and tables (`grouped`) then all become one thing, `Waits`: so many
women, each with a wait in [lower, upper). Sense: `sense` looks at the result as a demographer would, and warns.
"""
