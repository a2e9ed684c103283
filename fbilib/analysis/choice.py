"""Which models to fit, and what to wrap each in."""

from collections.abc import Sequence

from fbilib.errors import InputError
from fbilib.models.base import Model
from fbilib.models.catalogue import ALL_MODELS, MODELS, model_named
from fbilib.models.wrappers import Covariates, Frailty, Sterility
from fbilib.reading.options import one_or_many
from fbilib.samples.sample import Sample


class ModelChoice:
    """`asked` is a model or its name, a list of those, names with commas between them, "all", or None."""

    def __init__(self, asked: str | Model | Sequence[str | Model] | None, sterility: bool, frailty: bool) -> None:
        items = [item for item in one_or_many(asked) if item is not None]
        self.asked, self._sterility, self._frailty = items[0] if len(items) == 1 else items, sterility, frailty
        self._bases: list[Model] = []
        for item in items:
            if not isinstance(item, str | Model):
                raise InputError(f"A model is a name, or an instance such as Exponential(); not {item!r}.")
            for name in [item] if isinstance(item, Model) else item.replace(",", " ").split():
                self._bases += self._ordinary(ALL_MODELS) if name == "all" else [self._named(name)]
        self._bases = list({id(model): model for model in self._bases}.values()) or self._ordinary(MODELS)

    def models(self, sample: Sample) -> list[Model]:
        """Those that the sample has enough classes for."""
        models = self._bases
        if sample.covariates:
            models = [Covariates(model, sample.covariates) for model in models]
        if self._frailty:
            models = [Frailty(model) for model in models]
        if self._sterility:
            models = [Sterility(model) for model in models]
        return [model for model in models if len(model.parameters) < len(sample.count)] or models[:1]

    def _ordinary(self, catalogue: dict[str, Model]) -> list[Model]:
        return [model for model in catalogue.values() if not (self._frailty and model.traits.mixture)]

    def _named(self, name: str | Model) -> Model:
        model = model_named(name) if isinstance(name, str) else name
        if self._frailty and model.traits.mixture:
            raise InputError(
                f"--frailty multiplies one woman's own hazard, but in {model.name} women already differ. Use --model "
                "exponential, which with --frailty is the gamma-mixed model."
            )
        return model
