"""The public interface, which every later release keeps. Each name loads from here when it is first used."""

from .errors import InputError as InputError
from .estimation.comparisons import bootstrap_fit as bootstrap_fit
from .estimation.comparisons import bootstrap_likelihood_ratio as bootstrap_likelihood_ratio
from .estimation.comparisons import likelihood_ratio as likelihood_ratio
from .estimation.expected import expected_counts as expected_counts
from .estimation.fitting import fit as fit
from .estimation.result import Fit as Fit
from .estimation.significance import TestResult as TestResult
from .estimation.together import fit_together as fit_together
from .estimation.wilcoxon import wilcoxon as wilcoxon
from .models.base import Model as Model
from .models.base import Parameter as Parameter
from .models.birth_count import BirthCount as BirthCount
from .models.duration import Duration as Duration
from .models.hazards import Exponential as Exponential
from .models.hazards import LinearHazard as LinearHazard
from .models.hazards import QuadraticHazard as QuadraticHazard
from .models.hazards import StepHazard as StepHazard
from .models.interruptions import FoetalLoss as FoetalLoss
from .models.interruptions import Visit as Visit
from .models.mixtures import AdolescentSterility as AdolescentSterility
from .models.mixtures import BetaGeometric as BetaGeometric
from .models.mixtures import GammaMixed as GammaMixed
from .models.standard_distributions import LogLogistic as LogLogistic
from .models.standard_distributions import LogNormal as LogNormal
from .models.standard_distributions import Weibull as Weibull
from .models.wrappers import Covariates as Covariates
from .models.wrappers import Delay as Delay
from .models.wrappers import Frailty as Frailty
from .models.wrappers import Sterility as Sterility
from .reports.curves import plot_hazard as plot_hazard
from .reports.curves import plot_survival as plot_survival
from .samples.life_table import LifeTable as LifeTable
from .samples.life_table import life_table as life_table
from .samples.sample import Sample as Sample
from .survey.analysis.outcome import Analysis as Analysis
from .survey.files import fit_births_file as fit_births_file
from .survey.files import fit_file as fit_file
from .survey.files import life_tables_from_file as life_tables_from_file
from .survey.reports.writing import write_figures as write_figures
from .survey.reports.writing import write_report as write_report

__version__: str
__all__: list[str]
