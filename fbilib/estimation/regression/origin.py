"""Searching when the reference women, whose covariates are all zero, are unlike any who gave birth.

They may be a level without births, or the brides of the year 0. Their hazard is then tiny or huge, and the peak lies at
the end of a long ridge. So the search takes a mother for its reference, and its result is written back.
"""

import numpy as np
from scipy import sparse

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.regression.derivatives import Regression
from fbilib.estimation.regression.predictors import Predictor
from fbilib.estimation.regression.separation import determines_reference
from fbilib.models.analytic import Array
from fbilib.models.hazards import LinearHazard

_FAR = 10.0  # standard deviations
_WIDER_RANGE = 300.0  # for a logarithm


def far_covariates(likelihood: Likelihood) -> list[str]:
    """The coefficients of covariates whose values all lie far from 0."""
    names = []
    for predictor in likelihood.predictors if isinstance(likelihood, Regression) else ():
        matrix = predictor.matrix
        means = np.ravel(matrix.mean(axis=0))
        variances = np.ravel((matrix * matrix).mean(axis=0)) - means**2
        names += [name for name, far in zip(predictor.names, means**2 > _FAR**2 * variances) if far]
    return names


def make_room(likelihood: Likelihood) -> None:
    """Let the baseline's positive parameters go as far as such covariates require."""
    if far_covariates(likelihood):
        positive = [parameter.positive for parameter in likelihood.free]
        likelihood.low[positive], likelihood.high[positive] = -_WIDER_RANGE, _WIDER_RANGE


class FromAMother(Regression):
    """The same likelihood, with the innermost covariates measured from those of the commonest kind of mother."""

    def __init__(self, likelihood: Regression) -> None:
        super().__init__(likelihood.model, likelihood.sample, likelihood.fixed)
        predictor = self.predictors[-1]
        rows = predictor.matrix.shape[0]
        origins = predictor.matrix[np.full(rows, _births(self, predictor).argmax())]
        origins = origins * (np.arange(len(predictor.places)) < len(predictor.names))  # an intercept's column stays
        predictor.matrix = predictor.matrix - origins
        self._mother = np.ravel(sparse.csr_array(origins)[:1].toarray())

    @classmethod
    def if_needed(cls, likelihood: Likelihood) -> "FromAMother | None":
        """For a baseline with an intercept, or a polynomial. Elsewhere the ridge is straight, and easy to follow."""
        if not (isinstance(likelihood, Regression) and likelihood.predictors):
            return None
        predictor = likelihood.predictors[-1]
        if predictor.layer.intercept not in likelihood.names and not _polynomial(likelihood):
            return None
        mothers = predictor.matrix[_births(likelihood, predictor) > 0][:, : len(predictor.names)]
        return cls(likelihood) if far_covariates(likelihood) or not determines_reference(mothers) else None

    def written_back(self, points: Array) -> Array:
        """The same points for the true reference women."""
        predictor, points = self.predictors[-1], points.copy()
        log_ratios = points[:, predictor.places] @ self._mother  # hers against theirs
        if predictor.layer.intercept:
            points[:, self.names.index(predictor.layer.intercept)] -= log_ratios
        else:
            points[:, np.isin(self.names, _polynomial(self))] *= np.exp(-log_ratios)[:, None]
        return points


def _polynomial(likelihood: Regression) -> list[str]:
    """The names of a polynomial hazard's parameters, if a multiplier of the hazard can be moved into them."""
    layer, core = likelihood.predictors[-1].layer, likelihood.model.layers()[-1]
    names = [parameter.name for parameter in core.parameters]
    movable = isinstance(core, LinearHazard) and layer.model is core and set(names) <= set(likelihood.names)
    return names if movable and layer.effect == "hazard" else []


def _births(likelihood: Regression, predictor: Predictor) -> Array:
    """For each row of the predictor's covariates."""
    return np.bincount(predictor.row, likelihood.births, predictor.matrix.shape[0])
