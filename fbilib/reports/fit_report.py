"""Only for copies of the first release's your_data notebook, which import these from here. See fbilib.papers."""

from fbilib.survey.reports.fit_report import analysis_blocks, finding

__all__ = ["analysis_blocks", "finding"]
