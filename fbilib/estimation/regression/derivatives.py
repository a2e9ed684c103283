"""The likelihood of a sample with covariates, at a cost that hardly grows with their number.

A cell's log-probability depends on a few inputs only: the model's own parameters, and the cell's log ratio. So the
model is differentiated in those, and the chain rule does the rest. With X the covariates, and s and c each cell's slope
and curvature in its log ratio, the coefficients' score is X's and their information is -X' diag(c) X.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fbilib.estimation.coordinates import Coordinates
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.regression.interpolation import interpolant
from fbilib.estimation.regression.predictors import DesignMatrix, Predictor
from fbilib.estimation.regression.separation import FAR, Separation, separation
from fbilib.models.analytic import STEP, Array
from fbilib.models.base import Model, Values
from fbilib.models.hazards import LinearHazard
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.design import numbered
from fbilib.samples.sample import Sample, runs_of

_MANY_CELLS = 1000
_CACHED = 16_000  # numbers worked on at once, so that they stay in the processor's cache
_NEARLY_INFINITE = 40.0  # a log ratio
_UNINFORMATIVE = 1e-5  # a woman says nothing about her ratio if a factor of e moves her log-likelihood by less
_DIFFERENCE = 1e-4  # of an input's natural scale; a curvature is the central difference of exact slopes over this
_FAR_FROM_ZERO = 10.0  # standard deviations of a covariate
_WIDER_RANGE = 300.0  # for a positive parameter's logarithm, when the reference women are that far from all others


class Regression(Likelihood):
    """Its inputs are the model's own free parameters, then the log ratio of each layer of covariates.

    If `centred`, an intercept's coordinate is the log ratio of the mean mother, and not of the reference women. The
    search, and its limits, are then the same however the covariates are written.
    """

    def __init__(self, model: Model, sample: Sample, fixed: Mapping[str, float], centred: bool = True) -> None:
        super().__init__(model, sample, fixed)
        self.large = len(self.count) > _MANY_CELLS
        self.design_matrix = DesignMatrix(sample, self._occupied)
        self.predictors = [Predictor(layer, self.design_matrix, self.names, fixed) for layer in covariate_layers(model)]
        self.newton_first = self.large and len(self.predictors) < 2  # with more layers, curvatures cost too much
        self._intercepts = {
            self.names.index(each.layer.intercept): each
            for each in self.predictors
            if each.layer.intercept in self.names
        }
        columns = {place: column for each in self.predictors for place, column in each.columns.items()}
        self._own = np.setdiff1d(np.arange(len(self.free)), [*columns, *self._intercepts])
        self._plain_basis = self._stacked_bases()
        for predictor in self._intercepts.values() if centred else ():
            predictor.centre(self.mean_mother)
        self._basis = self._stacked_bases()

        self._own_coordinates = Coordinates([self.free[place] for place in self._own])
        self._inputs = len(self._own) + len(self.predictors)
        self._runs = runs_of(sample, self._occupied)
        self._pairs = np.triu_indices(self._inputs)
        self._last: tuple[Any, list[Array]] = None, []  # a fit ends by asking again about the last point it tried

        lowest, highest = self.design_matrix.patterns.ranges
        self.spreads = {place: highest[column] - lowest[column] for place, column in columns.items()}
        self.extents = {place: max(highest[column], -lowest[column]) for place, column in columns.items()}
        self.far_covariates = [self.names[place] for place, column in columns.items() if self._is_far(column)]
        if self.far_covariates:
            positive = [parameter.positive for parameter in self.free]
            self.low[positive], self.high[positive] = -_WIDER_RANGE, _WIDER_RANGE

    def _is_far(self, column: int) -> bool:
        patterns = self.design_matrix.patterns
        if patterns.ranges[:, column].prod() <= 0:  # it has values on both sides of 0
            return False
        values = patterns.combined({patterns.names[column]: 1.0})
        return bool(abs(values.mean()) > _FAR_FROM_ZERO * values.std())

    @cached_property
    def mean_mother(self) -> Array:
        """The mean of each covariate among the women whose wait ended."""
        *totals, births = self.design_matrix.total(self.count * (self.upper[: self._cells] < np.inf))
        return np.array(totals) / births

    def point(self, values: Values) -> Array:
        point = super().point(values)
        for place, predictor in self._intercepts.items():
            point[place] += point[place] - predictor.coefficients(point)[-1]
        return point

    def natural(self, points: Array) -> Array:
        natural = super().natural(points)
        for place, predictor in self._intercepts.items():
            natural[..., place] = predictor.coefficients(points)[..., -1]
        return natural

    def natural_covariance(self, point: Array, covariance: Array) -> Array:
        covariance = covariance.copy()
        for place, predictor in self._intercepts.items():
            covariance[place] = predictor.basis[-1] @ covariance
            covariance[:, place] = covariance @ predictor.basis[-1]
        return super().natural_covariance(point, covariance)

    def __call__(self, points: Array) -> Array:
        return self._total(points, np.array([sums[0] for sums, _ in self._by_cell(points, order=0)]))

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]:
        if self._last[0] != (key := (points.tobytes(), observed)):
            found = [self._chain_rule(*each) for each in zip(points, self._by_cell(points, order=2 if observed else 1))]
            self._last = key, [np.array(each) for each in zip(*found)]
        logs, score, information = self._last[1]
        return self._total(points, logs), score.copy(), information.copy()

    def scores(self, point: Array) -> Any:
        """The same, in coordinates that are not centred, so that with very many coefficients they can be sparse."""
        cells = np.arange(self._cells)
        return sparse.csr_array(self._plain_basis.T) @ self._score_totals(point, np.ones(self._cells), cells, cells)

    def score_variance(self, point: Array) -> Array:
        # Scores are summed within clusters first, since one for each cell and coefficient would fill the memory.
        design = self.sample.design
        assert design
        cluster, clusters = numbered(design.cluster)
        totals = self._score_totals(point, design.weight, design.cell, cluster)
        of_clusters = replace(design, weight=np.ones(len(clusters)), cell=np.arange(len(clusters)), cluster=clusters)
        return self._basis.T @ of_clusters.variance(totals) @ self._basis

    def separations(self, point: Array) -> dict[str, Separation]:
        found = {}
        for index, predictor in enumerate(self.predictors):
            columns = list(predictor.columns.values())
            coefficients = np.zeros(self.design_matrix.width)
            coefficients[columns] = point[list(predictor.columns)]
            if np.abs(self.design_matrix.by_pattern(coefficients)).max() < FAR:
                continue
            shifts = np.zeros((1, 3, self._inputs))
            shifts[..., len(self._own) + index] = -1, 0, 1
            logs = self._shifted(point[None], slice(self._cells), self._log_ratios(point[None]), shifts)[0].real
            matrix = self.design_matrix.matrix[:, columns]
            moved = ~(np.ptp(logs, axis=0) < _UNINFORMATIVE)
            informative = np.bincount(self.design_matrix.row, moved, matrix.shape[0]) > 0
            estimates = {self.names[place]: point[place] for place in predictor.columns}
            if separated := separation(estimates, matrix, informative):
                found[predictor.layer.ratio_key] = separated
        return found

    def without_overflow(self, point: Array) -> Array:
        """The same fit, with coefficients that have run off brought back to where their ratios cannot overflow."""
        log_ratios = [self.design_matrix.by_pattern(predictor.coefficients(point)) for predictor in self.predictors]
        if all(np.abs(each).max() < _NEARLY_INFINITE for each in log_ratios):
            return point
        nearer, separations = point.copy(), self.separations(point)
        for predictor, logs in zip(self.predictors, log_ratios):
            if separated := separations.get(predictor.layer.ratio_key):
                places, directions = list(predictor.columns), separated.directions[1:]
                along_directions = self.design_matrix.by_pattern((predictor.basis[:, places] @ directions).T).T
                excess = logs - np.clip(logs, -_NEARLY_INFINITE, _NEARLY_INFINITE)
                nearer[places] -= directions @ np.linalg.lstsq(along_directions, excess)[0]
        before, after = self(np.array([point, nearer]))
        return nearer if after > before - 1e-7 else point

    def centred_polynomial(self) -> tuple["Regression", Callable[[Array], Array]] | None:
        """If the hazard is a polynomial: the likelihood with the mean mother's hazard in place of the reference
        women's, and the function that writes its points back.

        The reference women may be a level without births, or the brides of the year 0. Their hazard is then tiny or
        huge, and as a polynomial's coefficients are not logarithms, the way to it would be a long, curved ridge.
        """
        core = self.model.layers()[-1]
        scaled = np.isin(self.names, [parameter.name for parameter in core.parameters])
        on_its_hazard = any(each.layer.model is core and each.layer.effect == "hazard" for each in self.predictors)
        if not (isinstance(core, LinearHazard) and on_its_hazard and scaled.sum() == len(core.parameters)):
            return None
        centred = Regression(self.model, self.sample, self.fixed)
        predictor = centred.predictors[-1]
        predictor.centre(self.mean_mother)
        centred._basis = centred._stacked_bases()
        return centred, lambda points: points * np.exp(scaled * predictor.coefficients(points)[:, -1:])

    def _stacked_bases(self) -> Array:
        """From a point to the model's own parameters, followed by each layer's coefficients of the design matrix."""
        return np.vstack([np.eye(len(self.free))[self._own], *(predictor.basis for predictor in self.predictors)])

    def _score_totals(self, point: Array, weights: Array, cells: Array, groups: Array) -> Any:
        """A column for each group of women, and a row for each of the stacked bases'."""
        slopes = next(self._by_cell(point[None], order=1))[1].take(cells, axis=1) * weights
        totals = [np.bincount(groups, each)[None] for each in slopes[: len(self._own)]]
        totals += [self.design_matrix.totals(each, cells, groups) for each in slopes[len(self._own) :]]
        return sparse.vstack(list(map(sparse.csr_array, totals))) if sparse.issparse(totals[-1]) else np.vstack(totals)

    def _log_ratios(self, points: Array) -> list[Array]:
        """For each layer, by point and cell."""
        matrix = self.design_matrix
        return [matrix.by_pattern(each.coefficients(points)).take(matrix.row, axis=1) for each in self.predictors]

    def _by_cell(self, points: Array, order: int) -> Iterator[tuple[Array, Array]]:
        """Point by point: the sums over all women of the rows of `_differentiated`, and some rows for each cell.

        Those are the slopes or, with curvatures, the rows that involve a log ratio and so meet the covariates.
        """
        own, inputs = len(self._own), self._inputs
        with_a_ratio = np.flatnonzero(np.concatenate([np.arange(inputs), self._pairs[1]]) >= own)
        rows = 1 + (with_a_ratio if order == 2 else np.arange(inputs * order))
        for part in points[:, None] if self.large else [points]:
            logs = self._log_ratios(part)

            def at(cells: Array, log_ratios: Array, order: int, point: Array = part) -> Array:
                return self._differentiated(point, cells, [log_ratios[None]], order)[0]

            if self.large and len(logs) == 1 and (series := interpolant(at, logs[0][0], self._runs, order, inputs)):
                yield series.evaluated(self.count, rows)
            else:
                found = self._differentiated(part, slice(self._cells), logs, order)
                yield from zip(found @ self.count, found[:, rows])

    def _differentiated(self, points: Array, cells: Array | slice, log_ratios: list[Array], order: int) -> Array:
        """By point, row and cell. The rows are one woman's log-likelihood; then, as far as the `order` asks, her slope
        in each input, and her information about each pair of inputs."""
        if order == 0 or not self._inputs:
            return self._shifted(points, cells, log_ratios, np.zeros((1, 1, self._inputs)))
        axes = np.eye(self._inputs)
        stepped = self._shifted(points, cells, log_ratios, 1j * STEP * axes[None])
        rows = [stepped[:, :1].real, stepped.imag / STEP]
        if order == 2:
            counts = self.count[cells]
            steps = _DIFFERENCE / np.sqrt(1 + rows[1] ** 2 @ counts / counts.sum())
            room = np.full((2, *steps.shape), np.inf)  # a bound may cut a step short
            room[..., : len(self._own)] = (points - self.low)[:, self._own], (self.high - points)[:, self._own]
            first, second = self._pairs
            down, up = np.clip(room, 0, steps)[..., first, None]
            information = self._shifted(points, cells, log_ratios, 1j * STEP * axes[second] - down * axes[first]).imag
            information -= self._shifted(points, cells, log_ratios, 1j * STEP * axes[second] + up * axes[first]).imag
            rows.append(information / (STEP * (down + up)))
        return np.concatenate(rows, axis=1)

    def _shifted(self, points: Array, cells: Array | slice, log_ratios: list[Array], shifts: Array) -> Array:
        """One woman's log-likelihood by point, shift and cell. A shift moves the inputs, perhaps by a complex step."""
        many, moves, own = len(points), shifts.shape[1], len(self._own)
        moved = self._own_coordinates.natural(points[:, None, self._own] + shifts[..., :own])
        values: dict[str, Any] = dict(self.fixed)
        values |= {self.names[place]: moved[..., i].reshape(-1, 1) for i, place in enumerate(self._own)}
        factors = np.exp(shifts[..., own:])  # to shift a log ratio is to multiply the ratio
        lower, upper, limit = self.lower[cells], self.upper[cells], self.sample.limit[self._occupied][cells]

        result = np.empty((many * moves, len(lower)), shifts.dtype)
        step = max(_CACHED // len(result), 256)
        for part in (slice(first, first + step) for first in range(0, len(lower), step)):
            for i, (predictor, logs) in enumerate(zip(self.predictors, log_ratios)):
                ratios = np.exp(logs[:, None, part]) * factors[..., i, None]
                values[predictor.layer.ratio_key] = ratios.reshape(len(result), -1)
            result[:, part] = self.model.log_probability(lower[part], upper[part], values)
            if self.sample.truncated:
                result[:, part] -= self.model.log_probability(np.zeros(len(limit[part])), limit[part], values)
        return result.reshape(many, moves, -1)

    def _chain_rule(self, point: Array, found: tuple[Array, Array]) -> tuple[float, Array, Array]:
        """The log-likelihood, score and information, which is taken from the scores if there are no curvatures."""
        (sums, by_cell), matrix, own, layers = found, self.design_matrix, len(self._own), len(self.predictors)
        curvatures = sums[1 + self._inputs :]
        if not np.isfinite(curvatures).all():
            return self._chain_rule(point, next(self._by_cell(point[None], order=1)))
        of_ratios = by_cell[:layers] if len(curvatures) else by_cell[own:]
        score = np.concatenate([sums[1 : 1 + own], *(matrix.total(each * self.count) for each in of_ratios)])

        places = [*range(own), *(slice(first, first + matrix.width) for first in range(own, len(score), matrix.width))]
        information, with_a_ratio = np.zeros((len(score), len(score))), iter(by_cell[layers:])
        for pair, (i, j) in enumerate(zip(*self._pairs)):
            if j < own:
                block = curvatures[pair] if len(curvatures) else by_cell[i] * by_cell[j] @ self.count
            else:
                weights = self.count * (next(with_a_ratio) if len(curvatures) else by_cell[i] * by_cell[j])
                block = matrix.total(weights) if i < own else matrix.products(weights)
            information[places[i], places[j]] = information[places[j], places[i]] = block
        return sums[0], score @ self._basis, self._basis.T @ information @ self._basis
