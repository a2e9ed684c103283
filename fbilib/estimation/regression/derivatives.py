"""The likelihood's derivatives for a sample with covariates, at a cost that hardly grows with their number.

A cell's log-probability depends on a few inputs only: the model's own parameters, and the cell's linear predictor.
So the model is differentiated in those, and the chain rule does the rest. With X the covariates, and s and c each
cell's slope and curvature in its predictor, the coefficients' score is X's and their information is -X' diag(c) X.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from fbilib.estimation.coordinates import Coordinates
from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.regression.predictors import Predictor, cell_patterns
from fbilib.estimation.regression.separation import FAR, Separation, separation
from fbilib.models.analytic import STEP, Array
from fbilib.models.base import HazardModel, Model
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.sample import Sample

_MANY_CELLS = 1000
_CACHED = 16_000  # numbers worked on at once, so that they stay in the processor's cache
_NEARLY_INFINITE = 40.0  # a log ratio
_SILENT = 1e-5  # a woman says nothing about her ratio if a factor of e moves her log-likelihood by less
_NUDGE = 1e-7  # of an input's natural scale; a curvature is the change in an exact slope over this


def likelihood_of(model: Model, sample: Sample, fixed: Mapping[str, float]) -> Likelihood:
    """The likelihood that suits the sample, with the `fixed` parameters held."""
    return (Regression if sample.covariates else Likelihood)(model, sample, fixed)


def natural_unit(likelihood: Likelihood, place: int) -> float:
    """For a coefficient, the size at which it sets the farthest two women a factor of e apart. Otherwise 1."""
    spread = likelihood.spreads.get(place) if isinstance(likelihood, Regression) else None
    return 1 / spread if spread else 1.0


@dataclass
class _Workings:
    """What is known at some points. A fit ends by asking several things about the last one that it tried."""

    points: Array
    ratios: list[Array]  # each layer's ratios, by point and row
    heights: Array
    slopes: Array  # by point, input and cell
    observed: Array | None = None


class Regression(Likelihood):
    """Its inputs are the model's own free parameters, then the predictor of each layer of covariates."""

    def __init__(self, model: Model, sample: Sample, fixed: Mapping[str, float]) -> None:
        super().__init__(model, sample, fixed)
        self.large = len(self.count) > _MANY_CELLS
        patterns = cell_patterns(sample, sample.count > 0)
        self.predictors = [Predictor(layer, patterns, self.names, fixed) for layer in covariate_layers(model)]
        self.coefficients = [int(place) for predictor in self.predictors for place in predictor.places]
        self._own = np.setdiff1d(np.arange(len(self.free)), self.coefficients)
        self._own_coordinates = Coordinates([self.free[place] for place in self._own])
        self._inputs = len(self._own) + len(self.predictors)
        self._pairs = list(combinations_with_replacement(range(self._inputs), 2))
        self._last: _Workings | None = None

    @cached_property
    def extents(self) -> dict[int, float]:
        """For each coefficient's place, the most that a unit of it moves any woman's log ratio."""
        return dict(zip(self.coefficients, (extent for each in self.predictors for extent in each.extents())))

    @cached_property
    def spreads(self) -> dict[int, float]:
        """For each coefficient's place, the most by which two women differ in its covariate."""
        return dict(zip(self.coefficients, (spread for each in self.predictors for spread in each.spreads())))

    def log_probabilities(self, points: Array) -> Array:
        return self._shifted(points, self._ratios(points), np.zeros((1, 1, self._inputs)))[0]

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]:
        here = self._workings(points)
        score = np.array([self._score(slopes) for slopes in here.slopes])
        if observed and here.observed is None:
            here.observed = self._observed_information(here)
        if observed and here.observed is not None:
            return here.heights.copy(), score, here.observed.copy()
        return here.heights.copy(), score, np.array([self._information_from_scores(each) for each in here.slopes])

    def scores(self, point: Array) -> Any:
        slopes, own = self._workings(point[None]).slopes[0], len(self._own)
        blocks = [slopes[:own], *(predictor.scores(slope) for predictor, slope in zip(self.predictors, slopes[own:]))]
        order = np.argsort([*self._own, *self.coefficients])
        if any(map(sparse.issparse, blocks)):
            return sparse.vstack([sparse.csr_array(block) for block in blocks])[order]
        rows = [row for block in blocks for row in block]
        return [rows[place] for place in order]  # to copy them into one array would cost a tenth of a large fit

    def separations(self, point: Array) -> dict[str, Separation]:
        """For each layer in which coefficients have run off, under its key."""
        found = {}
        for index, predictor in enumerate(self.predictors):
            size = len(predictor.names)
            estimates, matrix = point[predictor.places[:size]], predictor.matrix[:, :size]
            if np.abs(matrix @ estimates).max() < FAR:
                continue
            shifts = np.zeros((3, 1, self._inputs))
            shifts[:, 0, len(self._own) + index] = -1, 0, 1
            points = np.tile(point, (3, 1))
            logs = self.cell_scores(self._shifted(points, self._ratios(points), shifts)[0])
            moved = ~(np.ptp(logs, axis=0) < _SILENT)
            informative = np.bincount(predictor.row, moved, matrix.shape[0]) > 0
            if separated := separation(dict(zip(predictor.names, estimates)), matrix, informative):
                found[predictor.key] = separated
        return found

    def pulled_back(self, point: Array) -> Array:
        """The same fit, with coefficients that have run off brought back to where their ratios cannot overflow."""
        if all(
            np.abs(predictor.matrix @ point[predictor.places]).max() < _NEARLY_INFINITE for predictor in self.predictors
        ):
            return point
        nearer, separations = point.copy(), self.separations(point)
        for predictor in self.predictors:
            separated = separations.get(predictor.key)
            if separated and not separated.reaches({}):
                places, directions = predictor.places[: len(predictor.names)], separated.directions[1:]
                logs = predictor.matrix @ point[predictor.places]
                excess = logs - np.clip(logs, -_NEARLY_INFINITE, _NEARLY_INFINITE)
                along_directions = predictor.matrix[:, : len(places)] @ directions
                nearer[places] -= directions @ np.linalg.lstsq(along_directions, excess)[0]
        before, after = self(np.array([point, nearer]))
        return nearer if after > before - 1e-7 else point

    def _workings(self, points: Array) -> _Workings:
        if self._last is None or not np.array_equal(self._last.points, points):
            ratios = self._ratios(points)
            logs, slopes = self._shifted(points, ratios, 1j * STEP * np.eye(self._inputs)[None])
            self._last = _Workings(points.copy(), ratios, self._total(points, logs), self.cell_scores(slopes))
        return self._last

    def _ratios(self, points: Array) -> list[Array]:
        ratios = [predictor.ratios(points) for predictor in self.predictors]
        return [np.tile(ratio, 2) for ratio in ratios] if self.sample.truncated else ratios

    def _shifted(self, points: Array, ratios: list[Array], shifts: Array) -> tuple[Array, Array]:
        """Evaluate the model with each point's inputs moved by each of its `shifts`, which may hold complex steps.

        Gives each row's log-probability at the first shift, and its slope along the complex step of every shift.
        """
        many, moves = len(points), shifts.shape[1]
        own, rows = len(self._own), len(self.lower)
        moved = self._own_coordinates.natural(points[:, None, self._own] + shifts[..., :own])
        values: dict[str, Any] = dict(self.fixed)
        values |= {self.names[place]: moved[..., i].reshape(-1, 1) for i, place in enumerate(self._own)}
        factors = np.exp(shifts[..., own:])  # to shift a predictor is to multiply its ratio

        logs, slopes = np.empty((many, rows)), np.empty((many, moves, rows))
        step = max(_CACHED // (many * moves), 256)
        for part in (slice(first, first + step) for first in range(0, rows, step)):
            for i, (predictor, ratio) in enumerate(zip(self.predictors, ratios)):
                values[predictor.key] = (ratio[:, None, part] * factors[..., i, None]).reshape(many * moves, -1)
            found = self.model.log_probability(self.lower[part], self.upper[part], values)
            found = np.broadcast_to(found, (many * moves, found.shape[-1])).reshape(many, moves, -1)
            logs[:, part] = found[:, 0].real
            np.multiply(found.imag, 1 / STEP, out=slopes[..., part])
        return logs, slopes

    def _observed_information(self, here: _Workings) -> Array:
        """For each pair of inputs, nudge the first and see how each cell's slope in the second changes."""
        nudges = self._nudges(here)
        axes = np.eye(self._inputs)
        shifts = np.stack([nudges[:, [i]] * axes[i] + 1j * STEP * axes[j] for i, j in self._pairs], axis=1)
        nudged = self.cell_scores(self._shifted(here.points, here.ratios, shifts)[1])
        found = []
        for slopes, new_slopes, nudge in zip(here.slopes, nudged, nudges):
            pairs = {(i, j): (slopes[j] - new) / nudge[i] for (i, j), new in zip(self._pairs, new_slopes)}
            information = self._information(pairs)
            found.append(information if np.isfinite(information).all() else self._information_from_scores(slopes))
        return np.array(found)

    def _nudges(self, here: _Workings) -> Array:
        """For each point and input: a step that is small, yet well above rounding error, and stays within bounds."""
        mean_squared_slopes = here.slopes**2 @ self.count / self.women
        nudges = _NUDGE / np.sqrt(1 + mean_squared_slopes)
        for predictor, ratios in zip(self.predictors, here.ratios):
            if predictor.layer.intercept and not isinstance(predictor.layer.model, HazardModel):
                # A tiny hazard keeps few digits in a survival near 1, and a large ratio magnifies the loss.
                nudges *= np.sqrt(np.clip(ratios.max(axis=1, keepdims=True), 1, 1e10))
        own_points, own_nudges = here.points[:, self._own], nudges[:, : len(self._own)]
        own_nudges *= np.sqrt(self._own_coordinates.coarseness(own_points))
        own_nudges[own_points + own_nudges > self.high[self._own]] *= -1
        return nudges

    def _information_from_scores(self, slopes: Array) -> Array:
        return self._information({(i, j): slopes[i] * slopes[j] for i, j in self._pairs})

    def _score(self, slopes: Array) -> Array:
        """The chain rule for first derivatives."""
        score, own = np.empty(len(self.free)), len(self._own)
        score[self._own] = slopes[:own] @ self.count
        for predictor, slope in zip(self.predictors, slopes[own:]):
            score[predictor.places] = predictor.total(slope * self.count)
        return score

    def _information(self, pairs: Mapping[tuple[int, int], Array]) -> Array:
        """The chain rule for second derivatives, from one woman's information in each cell about pairs of inputs."""
        information, own = np.empty((len(self.free), len(self.free))), len(self._own)
        places = [*self._own[:, None], *(predictor.places for predictor in self.predictors)]
        for (i, j), each in pairs.items():
            if j < own:  # two of the model's own parameters
                block = each @ self.count
            elif i < own:  # one of those, and a predictor's coefficients
                block = self.predictors[j - own].total(each * self.count)
            else:
                block = self.predictors[i - own].products(self.predictors[j - own], each * self.count)
            block = np.reshape(block, (len(places[i]), len(places[j])))
            information[np.ix_(places[i], places[j])], information[np.ix_(places[j], places[i])] = block, block.T
        return information
