"""Which models to fit, and what to wrap each in."""

from collections.abc import Callable, Sequence
from typing import Literal

from fbilib.errors import InputError, listed
from fbilib.models.base import Model
from fbilib.models.catalogue import ALL_MODELS, MODELS, model_named
from fbilib.models.cox import Cox
from fbilib.models.interruptions import FoetalLoss, Visit
from fbilib.models.rescaling import why_not_stretchable
from fbilib.models.wrappers import Covariates, Delay, Frailty, Sterility, Wrapper
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.covariate_columns import on_sterility, strata_columns
from fbilib.survey.reading.options import Options, one_or_many

Asked = str | Model | Sequence[str | Model] | None

_USUALLY_ON_TIME = ("log-normal", "log-logistic")
_IN_THE_BASELINE = "Its free baseline already takes in {}, so the data cannot tell the two apart."
_NOT_WITH_COX = {
    "--sterility": _IN_THE_BASELINE.format("sterile women"),
    "--sterile-covariates": _IN_THE_BASELINE.format("sterile women"),
    "--frailty": _IN_THE_BASELINE.format("the slowing that differences between women cause"),
    "--effects time": "It compares hazards at each time, and has no distribution of time to stretch.",
    "--truncate": "It compares each mother with all who were still at risk, and a truncated sample lacks many of them.",
}


class ModelChoice:
    """`asked` is a model or its name, a list of those, names with commas between them, "all", or None."""

    def __init__(
        self, asked: Asked, sterility: bool, frailty: bool, effects: Literal["hazard", "time"] = "hazard"
    ) -> None:
        if effects not in ("hazard", "time"):
            raise InputError(f"--effects is hazard or time, not {effects!r}.")
        items = [item for item in one_or_many(asked) if item is not None]
        self.asked = items[0] if len(items) == 1 else items
        self.sterility, self.frailty, self.effects = sterility, frailty, effects
        self._not_stretchable: list[str] = []
        bases = [model for item in items for model in self._meant_by(item)]
        distinct = list({id(model): model for model in bases}.values())
        self.bases = distinct or self._suitable(ALL_MODELS if effects == "time" else MODELS)

    @property
    def is_cox(self) -> bool:
        return any(_has(model, Cox) for model in self.bases)

    def check(self, options: Options, truncate: float | None) -> None:
        """Refuse, before the file is read, a regression that cannot be fitted."""
        if self.is_cox:
            self._check_cox(options, truncate)
        if self.effects == "time" and not options.covariates:
            raise InputError("--effects time says how covariates act, so it needs --covariates.")
        for model in self.bases if self.effects == "time" else ():
            stretched = next(layer for layer in model.layers() if type(layer) not in (Sterility, Frailty, Delay))
            Covariates(stretched, (), "time")  # which refuses a formula that is tied to fixed times

    def _check_cox(self, options: Options, truncate: float | None) -> None:
        if len(self.bases) > 1:
            raise InputError(
                "Cox's model cannot be ranked with others: its AIC comes from a partial likelihood, and theirs from a "
                "full one. Run --model cox by itself."
            )
        asked = self.sterility, options.sterile_covariates, self.frailty, self.effects == "time", truncate
        for (what, reason), given in zip(_NOT_WITH_COX.items(), asked, strict=True):
            if given:
                raise InputError(f"Cox's model cannot take {what}. {reason} Use a parametric model, such as weibull.")
        if not options.covariates:
            raise InputError(
                "Cox's model needs --covariates: it estimates nothing but their hazard ratios. So it takes a row for "
                "each woman, and not a grouped table. For the Kaplan–Meier curve alone, use fbilib life-table."
            )

    def models(self, sample: Sample) -> list[Model]:
        """Those that the sample has enough classes for."""
        on_share, strata = on_sterility(sample.covariates), strata_columns(sample)
        on_wait = [column for column in sample.covariates if column not in on_share + strata]
        if strata and not self.is_cox:
            raise InputError(
                "strata() gives each stratum a baseline of its own in Cox's model, so it needs --model cox. For other "
                "models, use --by. A survey's sampling strata go in --stratum."
            )
        models = [self._wrapped(model, on_wait, on_share) for model in ([Cox(strata=strata)] if strata else self.bases)]
        return [model for model in models if len(model.parameters) < len(sample.count)] or models[:1]

    def notes(self, options: Options, censored: bool) -> list[str]:
        """What a user of these models should know. `censored` is whether any woman's wait is."""
        notes = []
        if self._not_stretchable:
            notes.append(f"These models have no time ratios, and are left out: {listed(self._not_stretchable)}.")
        cores = [model.layers()[-1] for model in self.bases]
        usual = dict.fromkeys(core.name for core in cores if core.name in _USUALLY_ON_TIME)
        if options.covariates and self.effects == "hazard" and usual:
            notes.append(
                f"Covariates multiply the hazard here. For {' and '.join(usual)} waits, R's survreg and Stata's streg "
                "fit another model, with time ratios: for that, add --effects time."
            )
        has_share = self.sterility or options.sterile_covariates or any(_has(each, Sterility) for each in self.bases)
        if censored and not has_share and not self.is_cox:
            notes.append("No sterile share is fitted. To estimate one, add --sterility.")
        return notes

    def _wrapped(self, model: Model, on_wait: Sequence[str], on_share: Sequence[str]) -> Model:
        """Covariates go innermost and sterility outermost, whether flags or the model itself ask for the wrappers."""
        sterility = self.sterility or bool(on_share)
        if type(model) is Sterility and not model.columns:
            model, sterility = model.model, True
        if on_wait:
            model = _at_the_core(model, lambda core: Covariates(core, on_wait, self.effects))
        if self.frailty and not _has(model, Frailty):
            model = _at_the_core(model, Frailty)
        if on_share and _has(model, Sterility):
            raise InputError(f"--sterile-covariates needs Sterility(model) to be outermost, unlike in {model.name}.")
        if sterility and not _has(model, Sterility):
            model = Sterility(model, on_share)
        return model

    def _meant_by(self, item: object) -> list[Model]:
        if not isinstance(item, str | Model):
            raise InputError(f"A model is a name, or an instance such as Exponential(); not {item!r}.")
        if isinstance(item, Model):
            return [self._allowed(item)]
        models = []
        for name in item.replace(",", " ").split():
            models += self._suitable(ALL_MODELS) if name == "all" else [self._allowed(model_named(name))]
        return models

    def _suitable(self, catalogue: dict[str, Model]) -> list[Model]:
        models = [model for model in catalogue.values() if not (self.frailty and model.traits.mixture)]
        if self.effects == "time":
            self._not_stretchable = [model.name for model in models if why_not_stretchable(model)]
        return [model for model in models if model.name not in self._not_stretchable]

    def _allowed(self, model: Model) -> Model:
        if self.frailty and model.layers()[-1].traits.mixture and not _has(model, Frailty):
            raise InputError(
                f"--frailty multiplies one woman's own hazard, but in {model.name} women already differ. Use --model "
                "exponential, which with --frailty is the gamma-mixed model."
            )
        return model


def _has(model: Model, wrapper: type[Model]) -> bool:
    return any(isinstance(layer, wrapper) for layer in model.layers())


def _at_the_core(model: Model, change: Callable[[Model], Model]) -> Model:
    """The model with a change to one woman's own risk, which lies inside whatever multiplies or interrupts it."""
    if isinstance(model, Wrapper) and type(model) in (Sterility, Frailty, Delay, Visit, FoetalLoss):
        return model.around(_at_the_core(model.model, change))
    return change(model)
