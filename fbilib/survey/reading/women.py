"""From a file to its rows, selected and with their columns' roles. Every command starts here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.survey.reading import counts
from fbilib.survey.reading.categories import crossed, identities
from fbilib.survey.reading.covariates import CovariateFormula
from fbilib.survey.reading.design import DesignColumns, SurveyDesign
from fbilib.survey.reading.events import look_for_events
from fbilib.survey.reading.exclusions import NOT_SELECTED, Exclusions
from fbilib.survey.reading.formats.files import Data, opened
from fbilib.survey.reading.formats.table import Progress, Source, Table
from fbilib.survey.reading.gaps import cells_named
from fbilib.survey.reading.numbers import numbers, warn_of_codes, written_numbers
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.roles import KNOWN_NAMES, Roles, with_export_flags
from fbilib.survey.reading.selection import Grouping, Selection
from fbilib.survey.reading.survey_rules import confirm_survey
from fbilib.survey.reading.terms import Labels


@dataclass
class Women:
    """A file's rows. `exclusions` gathers those left out along the way, and knows how many women each stands for."""

    table: Table
    roles: Roles
    options: Options
    exclusions: Exclusions
    grouping: Grouping
    design_columns: DesignColumns
    formula: CovariateFormula | None
    sterile_formula: CovariateFormula | None
    described_by: list[str]  # the columns of the selection, the groups, the design and the covariates
    ids: Array | None  # with --id, a number for each row's woman
    deciding_rows: pd.DataFrame | None = None  # with --id, the row that gave each woman's time
    interviews: Array | None = None  # century month codes, where the file has dates

    @property
    def formulas(self) -> list[CovariateFormula]:
        return [formula for formula in (self.formula, self.sterile_formula) if formula]

    def keep(self, rows: Array) -> None:
        """Only the rows with these numbers, of which some may be repeated."""
        self.table.keep(rows)
        self.exclusions.keep(rows)

    def read_descriptions(self) -> SurveyDesign:
        """Groups, design and covariates. To lack one is a reason that says little, so this comes after the waits."""
        self.grouping.read(self.table, self.exclusions)
        design = self.design_columns.read(self.table, self.roles, self.exclusions, self.options.unweighted)
        if self.interviews is None and (column := self.roles.first_own(self.roles.survey.interview)):
            self.interviews = written_numbers(self.table, column, whole=True)
        design.check_rounds(self.table, self.interviews, self.exclusions.used, self.grouping.columns)
        for formula in self.formulas:
            formula.read(self.table, self.options, self.exclusions)
        return design

    def groups(self) -> dict[str | None, Array]:
        """Each group's row numbers, used or not, under its label. Without `by` there is one, whose label is None."""
        table, used = self.table, self.exclusions.used
        if not used.any():
            reasons = "; ".join(f"{count:,} {reason}" for reason, count in self.exclusions.counts().items())
            cause = f"{table.name} has no woman who can be used. Left out: {reasons}."
            raise InputError(" ".join([cause, *table.warnings]))
        return self.grouping.groups(table, used)


def read_women(
    data: Data, options: Options, find_roles: Callable[[Source, Options, list[str]], Roles], progress: Progress | None
) -> Women:
    """Read the columns that have a role, and select the rows."""
    if not (progress is None or callable(progress)):
        raise InputError("`progress` is a function that takes a line of text, such as print.")
    with opened(data, [*KNOWN_NAMES, *options.columns()], progress) as source:
        options = with_export_flags(source, options)
        selection = Selection(options.where, source) if options.where else None
        grouping = Grouping(options.by, source)
        design = DesignColumns(source, options)
        texts = {"--covariates": options.covariates, "--sterile-covariates": options.sterile_covariates}
        formula, sterile = (CovariateFormula(text, source, flag) if text else None for flag, text in texts.items())
        terms = [name for each in (grouping, formula, sterile) if each for name in each.names]
        Labels(options.labels).require_known(source, terms)
        compared = [*(selection.columns if selection else ()), *grouping.columns]
        covariates = [column for each in (formula, sterile) if each for column in each.columns]
        aside = [*compared, *design.columns, *covariates]
        roles = find_roles(source, options, aside)
        if roles.classes and (covariates or any(design.columns) or roles.ids):
            raise InputError(f"{source.name} is a grouped table. A design, covariates and --id need rows of women.")
        table = source.read([*roles.columns(), *aside, *roles.possible_ids])
        counts.drop_totals(table, roles)
        counts.look_for_those_at_risk(source, table, roles)
        if roles.duration and not (roles.event or roles.postpartum):
            look_for_events(source, table, [*roles.read_from(), *aside])

    if roles.doubt:
        table.warn(roles.doubt)
    for column in compared:  # a bare code is meant for the dates or durations
        table.about[column].gaps |= cells_named(table, column, (code for code in options.unknown if "=" in code))
    if selection:
        table.selected = selection.truth(table).to_numpy(bool, na_value=False)
        if not table.selected.any():
            raise InputError(f"{table.name}: no row meets the condition {selection.expression}.")
        for column in (column for column in selection.ranked if column not in roles.columns()):
            warn_of_codes(table, column, numbers(table, column), table.selected)
    if not (roles.classes or roles.ids):
        counts.one_row_a_woman(table, roles, whole_file={*source.columns} <= {*roles.columns(), *aside})
    ids = _identified(table, roles.ids) if roles.ids else None
    confirm_survey(table, roles, options)
    exclusions = Exclusions(np.ones(len(table), dtype=bool))
    exclusions.leave_out(~table.selected, NOT_SELECTED)
    return Women(table, roles, options, exclusions, grouping, design, formula, sterile, aside, ids)


def _identified(table: Table, columns: list[str]) -> Array:
    """A number for each row's woman, in the order of their first rows. She is selected if any of her rows is."""
    places = [identities(table, column)[0] for column in columns]
    for column, place in zip(columns, places):
        table.forbid(column, place < 0, "--id needs a value in every row. Fill it down to each of a woman's rows.")
    ids = np.asarray(pd.factorize(crossed(places))[0])
    table.selected = np.isin(ids, ids[table.selected])
    return ids
