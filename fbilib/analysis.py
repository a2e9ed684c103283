"""Only for copies of the first release's notebooks, which import from two modules that were below this name."""

import sys

from fbilib.estimation import significance
from fbilib.papers import published

sys.modules[f"{__name__}.published"] = published
sys.modules[f"{__name__}.summary"] = significance
