"""What a report's figures draw and say, against women whose waits are known."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fbilib as fbi
from fbilib.reports.figures import add_legend
from fbilib.survey.reports.fit_report import fit_report
from fbilib.survey.reports.life_table_report import life_table_report

MONTHS_IN = {"Years": 12, "Months": 1}
LONG = ["NO FORMAL EDUCATION, OR ONLY RELIGIOUS SCHOOLING OF ANY KIND WHATEVER", "W" * 90, "Secondary " * 12]


def women(rows=4000, shape=1.0):
    """Half of rural women conceive within 24 months. Urban women are twice as quick, and fewer are sterile."""
    generator = np.random.default_rng(2)
    urban = np.arange(rows) % 2
    months = np.floor(
        24 / (1 + urban) * (generator.exponential(size=rows) / np.log(2)) ** np.where(urban, 1 / shape, 1)
    )
    return pd.DataFrame({"months": months.clip(max=200), "event": 1 * (months < 200), "urban": urban})


def charts(data, **options):
    analysis = fbi.fit_file(data, duration="months", event="event", unit="months", **options)
    return {chart.name.strip().lower(): chart for chart in fit_report(analysis).charts}


def months_at_half(panel, line):
    """Read from the figure as a reader would: by the curve, and the unit that the axis names."""
    return MONTHS_IN[panel.get_xlabel().split()[0]] * np.interp(-0.5, -line.get_ydata(), line.get_xdata())


@pytest.mark.parametrize(
    ("to", "clock", "event"), [(None, "of exposure", "conception"), ("birth", "since marriage", "first birth")]
)
def test_each_curve_is_in_the_unit_that_its_axis_names(to, clock, event):
    drawn = charts(women(), model="exponential", by="urban", to=to)
    for name, line in ("survival 0", 0), ("survival 0", 1), ("kaplan-meier urban", 0):
        (panel,) = drawn[name].figure().axes
        assert months_at_half(panel, panel.lines[line]) == pytest.approx(24, rel=0.08)
        assert panel.get_xlabel().endswith(clock) and event in drawn[name].caption
    (panel,) = drawn["hazard 0"].figure().axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == (f"Months {clock}", f"Monthly chance of {event}, %")
    assert panel.lines[0].get_ydata() == pytest.approx(100 * (1 - 0.5 ** (1 / 24)), rel=0.08)
    assert panel.get_xlim()[1] == pytest.approx(24 * np.log2(20), rel=0.15)  # by when 95% have ended


def test_a_life_table_in_years_is_drawn_in_years():
    rural = women().query("urban == 0")
    found = fbi.life_tables_from_file(rural.assign(t=rural.months / 12), duration="t", event="event", unit="years")
    (panel,) = life_table_report(found).charts[0].figure().axes
    assert months_at_half(panel, panel.lines[0]) == pytest.approx(24, rel=0.08)


def urban_point(chart):
    """Its ratio, and the axis's words on one line."""
    (panel,) = chart.figure().axes
    row = [label.get_text() for label in panel.get_yticklabels()].index("1")
    (ratio,) = {x for line in panel.lines if line.get_marker() == "o" for x, y in line.get_xydata() if y == row}
    return ratio, " ".join(panel.get_xlabel().split())


@pytest.mark.parametrize(
    ("effects", "to", "ratio", "words"),
    [
        ("hazard", None, 2, "Hazard ratio (above 1, conception comes sooner)"),
        ("time", None, 0.5, "Time ratio (above 1, conception comes later)"),
        ("hazard", "birth", 2, "Hazard ratio (above 1, first birth comes sooner)"),
    ],
)
def test_a_forest_puts_the_quicker_women_on_the_side_that_it_calls_sooner(effects, to, ratio, words):
    drawn = charts(women(), model="exponential", covariates="urban", effects=effects, to=to)
    assert urban_point(drawn[f"{effects} ratios"]) == (pytest.approx(ratio, rel=0.1), words)


def test_a_forest_puts_the_more_often_sterile_above_1():
    data = women()
    data.loc[np.arange(len(data)) % 10 < np.where(data.urban, 4, 1), ["months", "event"]] = 200, 0
    ratio, words = urban_point(
        charts(data, model="exponential", covariates="urban", sterile_covariates="urban")["odds ratios"]
    )
    assert ratio == pytest.approx((2 / 3) / (1 / 4), rel=0.15) and words == "Odds ratio (above 1, more are sterile)"


def test_the_groups_stand_beside_their_own_names_and_figures():
    medians, chances = charts(women(), model="exponential", by="urban")["groups"].figure().axes
    assert [label.get_text() for label in medians.get_yticklabels()] == ["1", "0"]
    assert medians.get_xlabel().endswith("months") and chances.get_xlabel().endswith("%")
    assert medians.lines[0].get_xydata() == pytest.approx(np.array([[12, 0], [24, 1]]), rel=0.08)
    assert chances.lines[0].get_xdata() == pytest.approx(100 * (1 - 0.5 ** (1 / np.array([12, 24]))), rel=0.08)


def test_the_schoenfeld_plot_follows_a_ratio_that_rises():
    assert "schoenfeld" not in charts(women(), model="cox", covariates="urban")
    figure = charts(women(shape=1.5), model="cox", covariates="urban")["schoenfeld"].figure()
    points, fitted = figure.axes[0].lines
    months, log_ratios = points.get_xydata()[:6].T
    assert figure.get_supxlabel() == "Months waited" and log_ratios[0] < fitted.get_ydata()[0] < log_ratios[-1]
    assert log_ratios[1:] == pytest.approx(np.log(2 * 1.5 * np.sqrt(months[1:] / 12)), abs=0.4)


@pytest.mark.parametrize(
    "options", [{"model": "cox", "covariates": "school"}, {"model": "exponential", "by": "school", "sterility": True}]
)
def test_long_labels_stay_in_a_column_and_apart_and_leave_room_for_the_plot(options):
    data = women(1200, shape=2)
    data["school"] = np.array(LONG)[np.where(data.urban, 2, np.arange(len(data)) // 2 % 2)]
    for chart in charts(data, **options).values():
        with rc_context({"font.size": 7.5}):
            figure = chart.figure(3.4, 0.75)
            add_legend(figure, room=24)
            FigureCanvasAgg(figure).draw()
        texts = [text for legend in figure.legends for text in legend.get_texts()]
        for panel in figure.axes:
            low, high = sorted(panel.get_ylim())
            ticks = [tick for tick in panel.get_yticklabels() if low <= tick.get_position()[1] <= high]
            texts += [panel.title, panel.xaxis.label, *panel.texts, *ticks]
        boxes = [text.get_window_extent() for text in texts if text.get_text()]
        assert all(box.x0 >= 0 and box.x1 <= figure.bbox.width for box in boxes), chart.name
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2)), chart.name
        assert sum(panel.get_position().width for panel in figure.axes[:3]) > 0.45, chart.name
