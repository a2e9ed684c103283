"""Files as other programs write them, and surveys as their users cut them down and put them together."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from tests.simulated import NAMED, advised, as_dhs, couples, found, messages, months_at_risk, right

WOMEN = couples(400, seed=21)
WAITS, DHS, ALL = months_at_risk(WOMEN).astype(int), as_dhs(WOMEN), right(WOMEN)
ROW = np.arange(len(WOMEN))
ONE_YEAR = WAITS.assign(months=WAITS.months.clip(upper=12), event=WAITS.event * (WAITS.months < 12))


def estimated(data, **options):
    analysis = fbi.fit_file(data, model="exponential", **options)
    assert not analysis.reading_warnings
    return analysis.best.estimates["rate"], analysis.best.std_errors["rate"]


@pytest.mark.parametrize("name", ["fb_cen", "CNSR", "flag"])
@pytest.mark.parametrize("waits", [WAITS, ONE_YEAR])
def test_a_flag_of_the_censored_is_questioned(waits, name):
    frame = pd.DataFrame({"months": waits.months, name: 1 - waits.event})
    remedy = advised(messages(frame, event=name), "event-value")
    assert found(frame, event=name, **remedy) == found(waits)


@pytest.mark.parametrize("name", ["uncensored", "recent", "census"])
def test_a_short_study_is_not_taken_for_a_reversed_flag(name):
    frame = pd.DataFrame({"months": WAITS.months.clip(upper=3), name: WAITS.event * (WAITS.months < 3)})
    assert frame[name].mean() < 0.3 and not messages(frame, event=name)


def split(waits, cuts):
    """As R's survSplit does. `cuts` gives each woman's."""
    rows = []
    for woman, (months, event) in enumerate(waits.to_numpy()):
        edges = [0, *(cut for cut in cuts(woman) if cut < months), months]
        rows += [(woman, start, end, event * (end == months)) for start, end in pairwise(edges)]
    return pd.DataFrame(rows, columns=["id", "begin", "finish", "event"])


@pytest.mark.parametrize("fraction", [0, 0.37])
@pytest.mark.parametrize(
    ("cuts", "end"),
    [(lambda _: [12, 36], "finish"), (lambda _: range(3, 400, 3), "finish"), (lambda k: [2 + k % 17, 40], "tstop")],
)
def test_episodes_give_what_the_unsplit_file_does(cuts, end, fraction):
    whole = WAITS.assign(months=WAITS.months + 1 + fraction * (ROW % 3))
    episodes = split(whole, cuts).rename(columns={"finish": end}).sample(frac=1, random_state=0)
    flags = {"event": "event", "unit": "months", "gestation": 0}
    right = estimated(whole, duration="months", **flags)
    assert estimated(episodes, id="id", lower="begin", upper=end, **flags) == pytest.approx(right)
    assert estimated(episodes, id="id", duration=end, **flags) == pytest.approx(right)


@pytest.mark.parametrize(("unit", "scale"), [("years", 1), ("months", 12)])
@pytest.mark.parametrize("origin", [15, 1985])
def test_whole_months_survive_single_precision(origin, unit, scale):
    start, end = ((origin + (ROW % 100 + later) / 12).astype("float32").astype(float) for later in (0, WAITS.months))
    frame = pd.DataFrame({"t": scale * (end - start), "event": WAITS.event})
    assert estimated(frame, duration="t", unit=unit) == pytest.approx(estimated(WAITS))
    if unit == "months":
        assert found(frame, duration="t", unit=unit) == ALL


def test_years_and_months_as_one_number_survive_single_precision():
    written = (1900 + (WOMEN - 1) // 12 + ((WOMEN - 1) % 12 + 1) / 100).astype("float32").astype(float)
    assert found(written, **NAMED) == ALL


@pytest.mark.parametrize("code", [888, 777, 666, 900, 5555])
def test_a_code_is_no_sign_of_a_unit(code, tmp_path):
    lost = ROW % 3 == 0
    frame = pd.DataFrame({"gap": np.where(lost, code, WAITS.months).astype(float), "event": WAITS.event})
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    refusal = messages(path, duration="gap")
    assert f"--missing {code}." in refusal and f"{code}.0" not in refusal and "weeks" not in refusal
    remedies = advised(messages(path, duration="gap", missing=code), "unit")
    assert found(path, duration="gap", missing=code, **remedies) == right(WOMEN[~lost])


def test_a_design_has_weights():
    assert "no weights (v005)" in messages(DHS.drop(columns="v005"))
    assert "no weights (v005)" in messages(DHS.assign(v005=np.nan))
    assert not messages(DHS.drop(columns="v005"), unweighted=True)
    villages = WOMEN.assign(village=ROW % 20)
    assert not messages(villages, cluster="village", **NAMED)
    assert "'wt' holds sampling weights" in messages(villages.assign(wt=1 + ROW % 2), cluster="village", **NAMED)


def rounds(months_apart):
    """Two rounds with the same cluster numbers. Fieldwork moves through the year, and takes two months a cluster."""
    parts = []
    for later in 0, 1:
        part = as_dhs(couples(400, seed=later, rate=0.6 + later), seed=later).assign(round=later)
        shift = 1380 + part.v021 % 11 + ROW % 2 + later * months_apart - part.v008
        parts.append(part.assign(**{date: part[date] + shift for date in ("v008", "v211", "v509")}))
    return pd.concat(parts)


def test_a_cluster_is_interviewed_at_one_time():
    yearly = rounds(12)
    own_names = yearly.rename(columns={"v509": "wed", "v211": "born", "v008": "seen", "v005": "w", "v021": "psu"})
    assert "24 of the 24 clusters" in messages(yearly.assign(v000="PE6"))
    assert "24 of the 24 clusters" in messages(own_names, weight="w", cluster="psu", **NAMED)
    assert not messages(yearly, where="round == 1") and not messages(yearly, by="round")
    apart = estimated(yearly.assign(v000=np.where(yearly["round"], "PE6", "PE5")))
    assert estimated(yearly, stratum="round,v022") == pytest.approx(apart)
    assert estimated(rounds(60)) == pytest.approx(apart)


def test_interviews_that_trickle_in_are_no_rounds():
    shift = np.random.default_rng(0).integers(0, 240, len(WOMEN))
    assert not messages(WOMEN.add(shift, axis=0).assign(village=ROW % 12), cluster="village", **NAMED)


@pytest.mark.parametrize("none", [0, "None"])
def test_contraception_before_the_first_birth_is_counted(none):
    users = ROW % 4 == 0
    frame = DHS.assign(v310=[none if user else [2, None][row % 3 == 0] for row, user in enumerate(users)])
    frame = frame.assign(v310=frame.v310.replace(2, "Two")) if none else frame
    warning = messages(frame, where="v025 == 2")
    assert f"{(users & (DHS.v025 == 2)).sum()} of the" in warning
    assert found(frame, **advised(warning, "where")) == right(WOMEN[~users & (DHS.v025 == 2)])
    assert not messages(frame, to="birth")


NAMES = {"wed": "MAR1STCMC", "born": "DOB1STKIDCMC", "seen": "INTDATECMC"}
ETHIOPIAN = ROW % 2 == 0
POOLED = pd.concat(
    [WOMEN[~ETHIOPIAN].rename(columns=NAMES), (WOMEN[ETHIOPIAN] - 92).rename(columns=NAMES).add_suffix("_ET")]
).fillna(9999)


@pytest.mark.parametrize("lacking", POOLED.columns)
def test_a_pooled_extract_is_told_which_column_it_lacks(lacking):
    frame = POOLED.assign(own=POOLED.index % 2 != lacking.endswith("_ET"))
    assert found(frame) == ALL
    assert f"lacks {lacking}." in messages(frame.drop(columns=lacking))
    others = lacking.endswith("_ET") != ETHIOPIAN
    assert found(frame.drop(columns=lacking), where="own == 0") == right(WOMEN[others])


@pytest.mark.parametrize("mark", ",.")
def test_a_surveys_month_codes_may_have_thousands_separators(mark, tmp_path):
    dates = DHS[["v008", "v211", "v509"]].map(lambda code: f"{code:,.0f}".replace(",", mark), na_action="ignore")
    DHS.assign(**dates).to_csv(path := tmp_path / "a.csv", index=False)
    assert found(path) == ALL


def test_episodes_may_go_on_after_the_first_birth():
    whole = WAITS.assign(months=WAITS.months + 1, id=ROW)
    later = whole.query("event == 1").assign(tstart=lambda rows: rows.months, months=lambda rows: rows.months + 30)
    episodes = pd.concat([whole.assign(tstart=0), later.assign(event=later.id % 2)]).rename(columns={"months": "tstop"})
    flags = {"id": "id", "event": "event", "unit": "months", "to": "conception"}
    assert found(episodes, lower="tstart", upper="tstop", **flags) == found(whole)
    assert found(episodes, duration="tstop", **flags) == found(whole)
