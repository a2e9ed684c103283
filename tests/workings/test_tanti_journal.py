"""The journal edition's evidence, and its check from records. We lack NFHS-3, so the women here are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import gamma

from fbilib import InputError, Sample, fit
from fbilib.notebook import Study
from tests.workings.tanti_cells import run_cells
from workings import tanti
from workings.tanti.records import exact_aic, highest_peak

COLUMNS = {column.column: column for column in tanti.fitted_columns(Study("tanti_journal").paper)}
INTERVIEW = 1275


@pytest.fixture(scope="module")
def appendix():
    """The notebook's names. No parameter changes its appendix, so one state will do."""
    return run_cells("tanti_journal", until="def numerators", states="Assam")


def women(months, state, age, married_for=120):
    """Rows of a women's file, for these waits in months."""
    marriage = INTERVIEW - married_for
    birth = marriage + 9 + np.asarray(months, dtype=float)
    columns = {"v024": state, "v511": age, "v509": marriage, "v211": np.where(birth < INTERVIEW, birth, np.nan)}
    return pd.DataFrame(columns | {"v008": INTERVIEW, "v005": 1_000_000 + 1000 * np.arange(len(birth))})


def simulated_months(name, size, seed=3):
    column = COLUMNS[name]
    return np.round(12 * column.model.simulate(column.estimates, size, seed))


def saved(path, *frames, labels=None):
    frame = pd.concat(frames, ignore_index=True)
    frame.insert(0, "caseid", [f"woman{number:05}" for number in range(len(frame))])
    frame.to_stata(path, write_index=False, value_labels={"v024": labels} if labels else None)
    return path


def test_the_rates_density_is_gamma():
    rates = np.array([0.1, 0.8, 2.5])
    assert tanti.gamma_density(rates, 3.0, 2.0) == pytest.approx(gamma.pdf(rates, 3.0, scale=1 / 2.0))


def test_the_rate_from_each_aic_gives_the_printed_chi_square():
    found = tanti.rates_from_aics(Study("tanti_journal").printed)
    assert len(found) == 12 and (found["χ²: printed"] - found["χ²: at the AIC's rate"]).abs().max() < 0.001
    assert list(found.index[(found["λ: printed"] - found["λ: from the AIC"]).abs() > 0.0005]) == ["Maharashtra"]
    assert (found["λ: from the AIC, if it were 1 / mean"] - found["λ: from the AIC"]).min() > 0.004


def test_two_printed_fits_of_model_two_are_not_maxima(appendix):
    excess = {state: amount for state, amount in appendix["excess"].items() if amount > 2}
    assert excess == pytest.approx({"Madhya Pradesh": 5926.361 - 5922.795, "Rajasthan": 3419.769 - 3417.122})


@pytest.mark.parametrize(("first_class", "months"), [(12, [0, 12, 24, 36, 48]), (13, [0, 13, 25, 37, 49])])
def test_a_reading_moves_the_edges_and_keeps_whole_classes(first_class, months):
    sample = tanti.read_classes(COLUMNS["Kerala: Model III"].sample, first_class, truncate=6)  # years 4 to 7 are pooled
    assert 12 * sample.lower == pytest.approx(months[:-1]) and 12 * sample.limit[0] == pytest.approx(months[-1])
    assert list(sample.count) == [82, 60, 28, 15]


@pytest.mark.parametrize("name", ["Uttar Pradesh: Model I", "Madhya Pradesh: Model IV"])
@pytest.mark.parametrize("first_class", [12, 13])
def test_the_mean_wait_picks_the_reading_that_was_used(appendix, name, first_class):
    fitted_mean, counted_mean = appendix["fitted_mean"], appendix["counted_mean"]
    months = simulated_months(name, 3000)
    months = months[months < 72 + first_class]
    counts = np.bincount((np.maximum(months - (first_class - 12), 0) // 12).astype(int))
    printed = Sample.from_table(range(7), range(1, 8), counts, truncate=7)
    model = COLUMNS[name].model
    values = highest_peak(model, Sample.from_waits(months / 12, width=0, truncate=7)).estimates
    mean = fitted_mean(model, values)
    assert mean == pytest.approx(months.mean(), abs=0.001)
    misses = {one: abs(counted_mean(tanti.read_classes(printed, one), model, values) - mean) for one in (12, 13)}
    assert min(misses, key=misses.get) == first_class


def test_the_two_halves_of_the_paper_are_classed_differently_in_every_state(appendix):
    misses = appendix["mean_waits"].drop("Average")
    for half, right, wrong, states in ("Married at 16 or later", 13, 12, 12), ("Married before 16", 12, 13, 10):
        near, far = (misses[f"{half}: miss with {months}"].dropna() for months in (right, wrong))
        assert len(near) == states and (near.abs() < far.abs()).all() and (far * (wrong - right) > 0).all()
        assert abs(near.mean()) < 0.1 and abs(far.mean()) == pytest.approx(0.75, abs=0.05)


def test_the_older_brides_waits_sum_to_whole_months(appendix):
    totals = pd.DataFrame(appendix["totals"]).T
    assert (totals["Months"] - totals["Months"].round()).abs().max() < 0.01
    assert len(totals) == 12 and (totals["Women"] % 2).sum() == 8  # which added half months would leave at .5


def test_two_printed_numerators_are_not_the_derivatives(appendix):
    found = appendix["numerators"]()
    assert list(found["As printed"]) == pytest.approx([-0.104, -0.514], abs=0.001)
    assert list(found["By differentiating"]) == pytest.approx([0.027, -0.001], abs=0.001)


def test_each_corrected_estimate_brings_back_its_chi_square():
    found = tanti.witnesses(Study("tanti_journal").printed)
    before, after = ((found[f"χ²: {when}"] - found["χ²: printed"]).abs() for when in ("before", "after"))
    assert len(found) == 8 and after.max() < 0.2 and before.min() > 2


@pytest.mark.parametrize("seed", range(4))
def test_the_test_of_truncation_picks_the_likelihood_that_was_used(seed):
    slopes = tanti.controls(COLUMNS["Uttar Pradesh: Model IV"], seed)
    misses = slopes.drop(columns="Reported").sub(slopes["Reported"], axis="index").abs()
    assert list(misses.idxmin(axis="columns")) == ["Without truncation", "With truncation"]


def test_the_printed_slopes_are_those_of_an_untruncated_fit():
    slopes = tanti.slopes_by_state(COLUMNS.values())
    misses = slopes.sub(slopes["Reported"], axis="index").abs()
    assert misses["Without truncation"].drop("Kerala").max() < 0.005 and misses["With truncation"].min() > 0.015
    maharashtra = COLUMNS["Maharashtra: Model III"]
    truncated = tanti.truncated_estimates(maharashtra.sample, maharashtra.estimates)
    assert truncated == pytest.approx({"q0": 0.502, "q1": 0.031}, abs=0.002)


def test_the_aics_that_the_notebook_calls_far_off_are_the_only_ones():
    aics = tanti.aics_by_state(COLUMNS.values())
    excess = aics["Model III's AIC: printed"] - aics["Model III's AIC: rebuilt"]
    assert excess["Karnataka"] > 500 and 90 < excess["West Bengal"] < 115
    assert excess.drop(["Karnataka", "West Bengal"]).abs().max() < 22


@pytest.mark.parametrize(("month", "closed_above"), [(0, False), (12, True)])
def test_records_give_the_printed_counts_by_the_papers_selection(tmp_path, month, closed_above):
    column = COLUMNS["Orissa: Model I"]
    months = np.repeat(12 * np.arange(7) + month, column.sample.count.astype(int))
    months[::2] += -5 if closed_above else 5
    left_out = [
        women([3] * 50, 21, 18, married_for=83),
        women([3] * 50, 21, 15),
        women([3] * 50, 20, 18),
        women([-1, -12, 85, np.inf], 21, 18),
    ]
    file = saved(tmp_path / "women.dta", women(months, 21, 16), *left_out)
    records = tanti.Records(file, [column])
    assert records.first_class == {"16 or later": 12 + closed_above}
    assert records.counts().loc["Orissa, 16 or later", "Rebuilt"] == "672 328 149 75 49 19 16"


def test_records_are_refitted_as_exact_truncated_times(tmp_path):
    months = simulated_months("Tamil Nadu: Model II", 6000)
    file = saved(tmp_path / "women.dta", women(months[months != 84], 1, 19), labels={1: "[tn] tamil nadu"})
    column = COLUMNS["Tamil Nadu: Model II"]
    result = tanti.Records(file, [column]).nearest(column)
    x = months[months < 84] / 12

    def minus_log_likelihood(point):  # the paper's equation (3.7)
        alpha, beta = point
        density = alpha * beta**alpha / (beta + x) ** (alpha + 1)
        return -np.log(density / (1 - (beta / (beta + 7)) ** alpha)).sum()

    best = minimize(minus_log_likelihood, [2, 2], method="Nelder-Mead", options={"xatol": 1e-6})
    assert list(result.estimates.values()) == pytest.approx(best.x, abs=1e-3)
    assert exact_aic(result) == pytest.approx(2 * best.fun + 4, abs=1e-4)
    assert result.estimates["shape"] == pytest.approx(1.598, abs=3 * result.std_errors["shape"])


def test_records_give_verdicts_of_both_kinds_and_no_problem(tmp_path):
    """The paper is made to print what these simulated women give, with Model IV as the other twin, but for one slip."""
    file = saved(tmp_path / "women.dta", women(simulated_months("Andhra Pradesh: Model IV", 3000), 28, 14))
    study = run_cells("tanti_journal", until="def follows_from")["study"]
    columns = tanti.fitted_columns(study.paper, ["Andhra Pradesh"])[2:]
    third, fourth = map(tanti.Records(file, columns).nearest, columns)
    printed = {
        "λ": fourth.twin["rate"],
        "μ": fourth.twin["maturation"],
        "θ": fourth.twin["immature"],
        "AIC": exact_aic(fourth),
    }
    for row, value in printed.items():
        study.paper.tables["10"].loc[row, "Andhra Pradesh: Model IV"] = f"{value:.3f}"
    study.paper.tables["10"].loc["a", "Andhra Pradesh: Model III"] = f"{third.estimates['q0'] + 0.003:.3f}"
    columns[1].estimates = dict(fourth.twin)
    study.supply(tanti.Records(file, columns).regenerate)
    assert study.count("10 | [λμθ] | Andhra*", "10 | AIC | Andhra*IV")["agree"] == 4
    assert study.count("10 | a | Andhra*")["differs"] == 1
    assert study.count()["unavailable"] == 93 - 5
    assert [problem for problem in study.audit.problems if "AICc" not in problem] == []


def test_model_three_is_held_against_whichever_of_its_peaks_the_paper_found(tmp_path):
    file = saved(tmp_path / "women.dta", women(simulated_months("Andhra Pradesh: Model IV", 1537), 28, 14))
    column = tanti.FittedColumn(Study("tanti_journal").paper, "10", "Andhra Pradesh: Model III")
    records = tanti.Records(file, [column])
    peaks = records.peaks[column]
    assert peaks["truncated, lower peak"].estimates["q1"] < 0 < peaks["truncated"].estimates["q1"]
    assert 0 < exact_aic(peaks["truncated, lower peak"]) - exact_aic(peaks["truncated"]) < 4
    assert records.nearest(column) is peaks["not truncated"] and len(records.estimates()) == 4
    for peak in peaks.values():
        column.estimates = {name: round(value, 3) for name, value in peak.estimates.items()}
        assert records.nearest(column) is peak


def test_a_file_without_the_states_is_refused(tmp_path):
    file = saved(tmp_path / "women.dta", women(np.arange(60), 3, 18), women(np.arange(5), 10, 18))
    with pytest.raises(InputError, match="fewer than 30 women for each of the chosen states"):
        tanti.Records(file, [COLUMNS["Bihar: Model I"]])


def test_a_likelihood_that_only_climbs_to_the_spike_at_zero_has_no_peak():
    column = COLUMNS["Karnataka: Model IV"]
    months = np.floor(12 * column.model.simulate(column.estimates, 1042, 5))
    assert highest_peak(column.model, Sample.from_waits(months[months < 84] / 12, width=0, truncate=7)) is None


@pytest.mark.parametrize(("state", "to_months", "women"), [("Karnataka", np.ceil, 1042), ("Tamil Nadu", np.round, 686)])
def test_the_highest_peak_is_found_where_a_plain_fit_misses_it(state, to_months, women):
    """From the printed estimates it stops on a lower peak in one sample. From its own, it climbs the other's spike."""
    column = COLUMNS[f"{state}: Model IV"]
    months = to_months(12 * column.model.simulate(column.estimates, women, 2))
    x = months[months < 84] / 12

    def density(point, x):  # the paper's equations (2.8) and (3.6)
        rate, maturation, immature = np.exp(point[0]), np.exp(point[1]), point[2]
        weight = immature * rate / (rate - maturation)
        mixed = weight * maturation * np.exp(-maturation * x) + (1 - weight) * rate * np.exp(-rate * x)
        return mixed / (-weight * np.expm1(-7 * maturation) - (1 - weight) * np.expm1(-7 * rate))

    def aic(point):
        return 6 - 2 * np.log(np.maximum(density(point, x), 1e-300)).sum()

    bounds = [(-12, 6), (-11.9, 5.9), (0, 1)]
    starts = np.random.default_rng(0).uniform([-2, -3, 0], [3, 3, 1], (20, 3))
    climbs = [minimize(aic, start, bounds=bounds) for start in starts]
    best = min(climb.fun for climb in climbs if density(climb.x, 0) < 12 and climb.x[:2].max() < 5)
    waits = Sample.from_waits(x, width=0, truncate=7)
    assert exact_aic(highest_peak(column.model, waits)) == pytest.approx(best, abs=0.05)
    assert max(abs(exact_aic(fit(column.model, waits, start=start)) - best) for start in (column.estimates, None)) > 10


def test_records_reach_the_tables_the_refits_and_the_claims_and_no_woman_is_shown(tmp_path):
    """Model I fits these women, and fits Kerala's printed counts worst but one."""
    older = women(simulated_months("Bihar: Model I", 1600), 32, 19)
    younger = women(simulated_months("Kerala: Model IV", 300), 32, 14)
    file = saved(tmp_path / "women.dta", older, younger)
    names = run_cells("tanti_journal", until="tanti.claims(", records=str(file), states="Kerala")
    checks = [check for check in names["audit"].audit.checks if "Kerala" in check.cell]
    assert sum(check.basis == "records" for check in checks) == 11
    assert "unavailable" not in {check.verdict for check in checks}
    assert names["chosen"]["Model I"]["Kerala"].estimates["rate"] == pytest.approx(0.532, abs=0.06)
    (second,) = (claim for claim in names["claims"] if claim.text.startswith("Model II "))
    assert second.answers == ("no", "unchecked")  # the paper's own χ² rejects it, whatever these women show
    shown = str(names["from_records"].report().outputs)
    assert "1051 293 97 37 21 14 13" in shown and "woman0" not in shown and "v509" not in shown
