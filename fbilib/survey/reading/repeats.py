"""A woman who has several rows: one for each child, say, or for each cycle up to her last."""

import re

import numpy as np
import pandas as pd

from fbilib.errors import listed
from fbilib.samples.design import Array
from fbilib.survey.reading.categories import crossed
from fbilib.survey.reading.counts import is_life_table
from fbilib.survey.reading.date_forms import UNKNOWN
from fbilib.survey.reading.gaps import is_blank, quoted
from fbilib.survey.reading.women import Women

_ENOUGH_WOMEN = 2000  # to tell what a row is
_ENOUGH_ROWS = 50_000
_FOR_EACH_CHILD, _FOR_EACH_PERIOD = "several rows, as if one for each child", "a row for each period"
_STOP = re.compile(r"t[._]?stop|stop|_t", re.IGNORECASE)
_ONE_WOMAN = "Check that --id names one woman, not a household; if it restarts in each cluster, give --id CLUSTER,ID."


def one_history_each(women: Women, dates: dict[str, Array]) -> dict[str, Array]:
    """With --id, each woman's earliest dates and her latest interview."""
    if women.ids is None:
        _look_for_repeats(women, dates["marriage"], None, _FOR_EACH_CHILD if _are_siblings(women, dates) else "")
        return dates
    by_woman = pd.DataFrame(dates).groupby(women.ids)
    merged = by_woman.min().assign(interview=by_woman.interview.max())
    _keep_first_rows(women, dates["birth"], alike=women.roles.dates["marriage"])
    if unsure := np.count_nonzero(women.table.selected & (by_woman.birth.max() == UNKNOWN) & (merged.birth < UNKNOWN)):
        women.table.warn(
            f"{unsure:,} women have a birth of unknown date, which may precede the one taken as the first. If the file "
            "gives birth order, select the rows of first births and childless women with --where, in place of --id."
        )
    return {role: merged[role].to_numpy() for role in dates}


def events_by_row(women: Women, time: Array, event: Array) -> Array:
    """An event that is copied into all of a woman's periods says that her wait ended in the last of them."""
    if women.ids is None:
        _look_for_repeats(women, time, event, _FOR_EACH_PERIOD if _are_at_risk(women, time, event) else "")
        return event
    rows = pd.DataFrame({"time": time, "event": event}).groupby(women.ids)
    several = rows.time.nunique() > 1
    periods = rows.time.min()[several].nunique() == 1 or not rows.event.max()[several].all() or not women.roles.event
    copied = periods and rows.event.nunique().max() == 1
    return np.asarray(event * ~(time < rows.time.transform("max").to_numpy())) if copied else event


def one_wait_each(women: Women, start: Array, end: Array, event: Array) -> tuple[Array, Array, Array]:
    """With --id, each woman's first row with an event, or else her last. A row covers the time from start to end."""
    rows = pd.DataFrame({"woman": women.ids, "start": start, "end": end, "event": event})
    known = rows.dropna(subset=["start", "event"]).sort_values(["start", "end"])
    deciding = pd.concat([known[known.event == 1], known[::-1], rows]).drop_duplicates("woman").sort_values("woman")
    each_ended = known.event[known.duplicated("woman", keep=False)].all()
    women.deciding_rows = women.table.frame.iloc[deciding.index]
    _keep_first_rows(women, start, alike=women.roles.times if each_ended else [])
    return deciding.start.to_numpy(), deciding.end.to_numpy(), deciding.event.to_numpy()


def are_episodes(periods: pd.DataFrame, column: str) -> bool:
    """Whether the row with the event stops at it, as after R's survSplit or Stata's stsplit, and does not just hold it.

    Then rows are cut at times common to all women, but the events fall between the cuts. Where each woman has cuts of
    her own, as she may have visits, only the name that those programs give the `column` of ends can tell.
    """
    starts, ends, ended = periods.start, periods.time, periods.event == 1
    cuts = np.unique(np.append(starts, ends.max()))
    common = (np.searchsorted(cuts, ends) <= np.searchsorted(cuts, starts, "right")).all()
    between = np.count_nonzero(~np.isin(ends[ended], cuts)) > ended.sum() / 4
    uneven = len(np.unique((ends - starts)[ended].round(6))) > 2
    return bool((common and between) or (uneven and _STOP.fullmatch(column)))


def periods(women: Women, time: Array, event: Array, numbered: bool) -> pd.DataFrame | None:
    """With --id, the rows in order, if a woman's are successive periods or visits: not copies, or episodes.

    Where periods are `numbered`, each woman's must begin with the first. Her first visit may come at any time.
    """
    if women.ids is None:
        return None
    rows = pd.DataFrame({"woman": women.ids, "time": time, "event": event})[women.table.selected]
    rows = rows.dropna().sort_values(["time", "event"], ascending=[True, False])
    by_woman = rows.groupby("woman")
    steps = by_woman.time.diff()
    copies = (by_woman.time.nunique() > 1).sum() <= (by_woman.size() > 1).sum() / 2
    if copies or rows.event[rows.duplicated("woman", keep=False)].all():  # or times to each of her children
        return None
    rows = rows.assign(step=steps, start=by_woman.time.shift(fill_value=0))
    if women.roles.duration and are_episodes(rows, women.roles.duration):
        return None
    not_visits = numbered or steps.max() == 1 or (by_woman.event.cumsum() > rows.event).any()
    if (not_visits and by_woman.time.min().nunique() > 1) or (steps == 0).mean() > 0.1:
        women.table.warn(
            "The women's rows do not all begin with the same period, or they repeat one, yet each woman counts as at "
            f"risk from time 0. Count from the start of her own wait, and drop any who entered late. {_ONE_WOMAN}"
        )
    return rows


def _keep_first_rows(women: Women, time: Array, alike: list[str]) -> None:
    """Her earliest row speaks for her in all that is not a time."""
    table, ids = women.table, np.asarray(women.ids)
    varying = []
    for column in dict.fromkeys(filter(None, [*alike, *women.described_by])):
        filled = table.selected & ~is_blank(table, column)
        if (table.frame[column][filled].groupby(ids[filled]).nunique() > 1).any():
            varying.append(repr(column))
    if varying:
        table.warn(
            f"A woman's rows differ in {listed(varying)}. Her earliest is used, and she is selected if any of them is. "
            f"Use only what does not change during her wait. {_ONE_WOMAN}"
        )
    order = np.lexsort((time, ids))
    first = order[np.unique(ids[order], return_index=True)[1]]
    women.keep(first)


def _look_for_repeats(women: Women, time: Array, event: Array | None, suspected: str) -> None:
    """An id that repeats is no sign by itself: the rows that share it must agree, or follow in turn.

    `suspected` is what the rows suggest as a whole, without any id and in any order.
    """
    table = women.table
    if women.roles.count or women.roles.postpartum:
        return
    rows = pd.DataFrame({"time": time, "event": 1 if event is None else event})
    keys = {column: pd.factorize(table.frame[column])[0] for column in women.roles.possible_ids}
    times = rows.time.nunique()  # a column with just as many values is the time again, and no id
    keys = {column: key for column, key in keys.items() if key.max() + 1 != times}
    for size in range(2, len(names := list(keys)) + 1):  # a number that restarts in each cluster or household
        keys[",".join(names[:size])] = pd.factorize(crossed([keys[name] for name in names[:size]]))[0]
    steps = np.diff(time, prepend=np.nan)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    unsorted = rises < 1.7 * falls and falls < 1.7 * rises
    if event is not None:  # with no id, a woman's rows may be neighbours
        keys[""] = np.cumsum(~(steps > 0))
    elif unsorted and np.mean(steps == 0) > 0.25:
        keys[""] = np.cumsum(steps != 0)
    rows = rows[women.exclusions.used & np.isfinite(time)]
    kinds = ((_kind_of_repeats(rows, key[rows.index], named=bool(column)), column) for column, key in keys.items())
    kind, column = next((found for found in kinds if found[0]), (suspected, ""))
    if kind:
        remedy = f"add --id{quoted(column)}" if column else "name her id columns with --id, or keep one row for each"
        table.warn(f"Each row is counted as a woman, but women seem to have {kind}. If so, {remedy}.")


def _are_at_risk(women: Women, time: Array, event: Array) -> bool:
    """Whether the numbers of rows fall from each time to the next, as those at risk do."""
    by_time = pd.Series(event).groupby(np.where(women.exclusions.used, time, np.nan))
    return 5 <= len(by_time) <= 200 and is_life_table(by_time.size().to_numpy(), by_time.sum().to_numpy(), tables=1)


def _are_siblings(women: Women, dates: dict[str, Array]) -> bool:
    """Whether rows that agree in marriage and interview lack births 1 to 8 months apart, as one mother's do.

    Rows that differ, but were married in the same calendar month, show how many to expect under any heaping.
    This needs some 200 mothers whom those two dates mostly tell apart. It fails where the dates are months and the
    women share one interview, or number tens of thousands.
    """
    columns = [*women.roles.dates["marriage"], *women.roles.dates["interview"]]
    rows = pd.DataFrame({"marriage": dates["marriage"], "wait": dates["birth"] - dates["marriage"]})
    rows["key"] = crossed([pd.factorize(women.table.frame[column])[0] for column in columns])
    rows = rows[women.exclusions.used & np.isfinite(rows.wait)]
    rows = rows.sample(min(len(rows), _ENOUGH_ROWS), random_state=0).sort_values(["marriage", "key"])
    alike = rows.groupby("key").wait.shift()
    unlike = alike.groupby([rows.marriage % 12, rows.groupby("key").cumcount()]).shift()
    found, expected = ((rows.wait - other)[unlike.notna()].abs().between(1, 8).sum() for other in (alike, unlike))
    return bool(expected - found > max(3.5 * np.sqrt(expected + found), expected / 10))


def _kind_of_repeats(rows: pd.DataFrame, key: Array, named: bool) -> str:
    rows = rows.assign(key=key)[(key >= 0) & (key < key.min(initial=len(key)) + _ENOUGH_WOMEN)]
    rows = rows[rows.key.duplicated(keep=False)].sort_values("time")
    if rows.key.nunique() < 5:
        return ""
    before = rows.groupby("key").shift()
    step, first = rows.time - before.time, before.time.isna()
    signs = {
        _FOR_EACH_CHILD: first | (step == 0),
        _FOR_EACH_PERIOD: np.where(first, rows.time == rows.time.min(), step == step.min()) & (step != 0),
        "a row for each visit": first | ((step > 0) & (before.event == 0) & named),
    }
    return next((kind for kind, sign in signs.items() if sign.groupby(rows.key).all().mean() > 0.9), "")
