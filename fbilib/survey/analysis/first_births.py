"""From a file of waits to ranked fits."""

from math import inf

import numpy as np

from fbilib.errors import InputError
from fbilib.saving import Name
from fbilib.survey.analysis.by_group import fit_women
from fbilib.survey.analysis.choice import ModelChoice
from fbilib.survey.analysis.cox_advice import refuse_for_cox
from fbilib.survey.analysis.export import check_export, write_waits
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.preparation import prepared_for_fits
from fbilib.survey.analysis.request import Request
from fbilib.survey.reading.formats.files import Data
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.options import Options, number
from fbilib.survey.reading.roles import wait_roles
from fbilib.survey.reading.women import read_women


def first_birth_fits(
    data: Data,
    options: Options,
    choice: ModelChoice,
    truncate: float | None,
    common_limit: bool,
    exact_times: bool,
    export: Name | None,
    progress: Progress | None,
) -> Analysis:
    """The work of `fit_file`."""
    sterility, frailty, effects = choice.sterility, choice.frailty, choice.effects
    asked = {"--sterility": sterility, "--sterile-covariates": options.sterile_covariates, "--frailty": frailty}
    refuse_for_cox(
        choice.bases, asked | {"--effects time": effects == "time", "--truncate": truncate}, options.covariates
    )
    choice.check(options)
    if truncate is not None and not 0 < (truncate := number("truncate", truncate)) < inf:
        raise InputError(f"--truncate must be a positive time, not {truncate:g}.")
    check_export(export, data)
    women = read_women(data, options, wait_roles, progress)
    table = women.table
    prepared = prepared_for_fits(women, truncate, common_limit, exact_times)
    groups = fit_women(prepared, choice, progress)
    if export:
        write_waits(export, prepared)
    read, excluded = prepared.read, women.exclusions.counts()
    definition, gestation = prepared.waits.definition, prepared.waits.gestation
    for note in choice.notes(options, censored=any(np.isinf(group.sample.upper).any() for group in groups)):
        table.note(note)
    own = {"model": choice.asked, "sterility": sterility, "frailty": frailty, "truncate": truncate}
    own |= {"exact_times": exact_times, "common_limit": common_limit, "effects": effects != "hazard" and effects}
    request = Request.of("fit", data, options.given() | own)
    notes, warnings = tuple(table.notes), tuple(table.warnings)
    return Analysis(table.name, read, excluded, tuple(groups), notes, warnings, request, definition, gestation)
