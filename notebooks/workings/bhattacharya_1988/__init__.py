"""Behind the notebook on Bhattacharya, Pandey and Singh (1988): the rules for its claims, and its appendix."""

from .claims import claims
from .evidence import faked_columns, own_checks, placements, share_search
from .inputs import AGES
from .pilots import pilot_values

__all__ = ["AGES", "claims", "faked_columns", "own_checks", "pilot_values", "placements", "share_search"]
