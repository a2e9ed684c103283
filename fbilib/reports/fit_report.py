"""Only for copies of the first release's your_data notebook, which import these from here. See fbilib.papers."""

from fbilib.papers.your_data import analysis_blocks
from fbilib.papers.your_data import report_finding as finding

__all__ = ["analysis_blocks", "finding"]
