"""Behind the synthesis, which fits every model to the samples of all the papers: its samples, figures and claims."""

from . import conclusions
from .figures import plot_aic_gaps, plot_monthly_chances
from .planning import plan
from .samples import Samples

__all__ = ["Samples", "conclusions", "plan", "plot_aic_gaps", "plot_monthly_chances"]
