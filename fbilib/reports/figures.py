"""One figure style, and the figures that several reports draw."""

import warnings
from base64 import b64decode, b64encode
from collections.abc import Collection, Mapping
from html import escape
from io import BytesIO
from math import ceil, inf
from typing import TYPE_CHECKING, Any

import numpy as np

from fbilib.estimation.result import Fit
from fbilib.reports.blocks import Block, block
from fbilib.reports.elements import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness; each also has its own dashes.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 3)))
_INVISIBLE = 4 / 255  # of a pixel's brightness; a line that moves by a twentieth of a pixel changes it by more


def new_figure(
    x_label: str = "",
    y_label: str = "",
    panels: int = 1,
    height: float = 0,
    *,
    width: float = 8,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple["Figure", list["Axes"]]:
    """Start a figure in the reports' style. Its lines take colours and dashes that stay apart in greyscale.

    Parameters
    ----------
    x_label, y_label : str, optional
        One label in each direction, for all the panels.
    panels : int, default 1
        They stand in rows of up to three.
    height, width : float, optional
        In inches. By default the height suits the number of panels.
    sharex, sharey : bool, default False
        Give the panels one scale in that direction.

    Returns
    -------
    figure : matplotlib.figure.Figure
        `picture` shows it.
    axes : list of matplotlib.axes.Axes

    Examples
    --------
    >>> from fbilib.notebook import new_figure, picture
    >>> figure, (axes,) = new_figure("Years since marriage", "Share without a birth")
    >>> lines = axes.plot([0, 1, 2], [1, 0.6, 0.4], label="Observed")
    >>> shown = picture(figure, "The first two years.")
    """
    from matplotlib.figure import Figure

    columns = min(panels, 3)
    rows = ceil(panels / columns)
    figure = Figure(figsize=(width, height or (4 if panels == 1 else 2.3 * rows + 0.9)), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey).flat)
    for spare in axes[panels:]:
        spare.remove()
    for panel in axes[:panels]:
        panel.set_prop_cycle(color=COLOURS, linestyle=DASHES)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e8e8e8", linewidth=0.7)
        panel.set_axisbelow(True)
    if x_label:
        figure.supxlabel(x_label, fontsize=11)
    if y_label:
        figure.supylabel(y_label, fontsize=11)
    return figure, axes[:panels]


def picture(figure: "Figure", caption: str, alt: str = "") -> Block:
    """Show a figure with its caption, and one legend for whatever its panels label.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        As `new_figure` makes it. A panel that has a legend of its own keeps it.
    caption : str
    alt : str, optional
        A description for those who cannot see it. By default, the caption.

    Returns
    -------
    Block
    """
    add_legend(figure, room=55)
    png = rendered(figure, "png", dpi=140, metadata={"Software": None})  # nbval would compare an SVG
    image = block("image/png", b64encode(png).decode(), alt=alt or caption, caption=caption)
    image.outputs[0]["metadata"]["image/png"] = {"width": 760}
    return image + block("text/html", f"<p><em>{escape(caption)}</em></p>", notebook_only=True)


def look_alike(one: str, other: str) -> bool:
    """Whether two PNGs, in base64, differ by no more than rounding can shade a line's edge."""
    if one == other:
        return True
    from matplotlib.image import imread

    first, second = (imread(BytesIO(b64decode(png))) for png in (one, other))
    return first.shape == second.shape and bool(np.abs(first - second).max() <= _INVISIBLE)


def add_legend(figure: "Figure", room: int) -> None:
    """Put a legend above the panels: in one row if its labels have under `room` characters, and else in columns."""
    lines: dict[str, Any] = {}
    for panel in figure.axes:
        if not panel.get_legend():
            for handle, label in zip(*panel.get_legend_handles_labels()):
                lines.setdefault(label, handle)
    if lines and not figure.legends:
        fitting = np.clip(2 * room // (max(map(len, lines)) + 8), 1, 3)
        columns = len(lines) if sum(map(len, lines)) < min(room, 2 * room - 7 * len(lines)) else fitting
        style: dict[str, Any] = {"ncols": columns, "frameon": False, "handlelength": 2.6}
        for text in figure.legend(lines.values(), lines, loc="outside upper center", **style).get_texts():
            text.set_parse_math(False)


def rendered(figure: "Figure", kind: str, **options: Any) -> bytes:
    """The font may lack a label's script. The table beside the figure has the label, so that is no cause for alarm."""
    file = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=kind, **options)
    return file.getvalue()


def shortened(label: str, longest: int = 50) -> str:
    """A user's label on one line, short enough for a figure. Its middle goes, since labels often differ at the end."""
    text, half = " ".join(printable(label).split()), longest // 2
    short = text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"
    return f" {short}" if short.startswith("_") else short  # or a legend would hide it


def observed_and_expected(fits: Mapping[str, Fit], x_label: str, caption: str) -> Block:
    """A panel for each fit: bars for the women observed in each class, and points for those expected."""
    figure, axes = new_figure(x_label, "Women", len(fits))
    for panel, (title, result) in zip(axes, fits.items()):
        draw_classes(panel, result, slanted=len(fits) > 1)
        panel.set_title(title, fontsize=10, parse_math=False)
    return picture(figure, caption, "Bars of observed women by class, with a point for each expected count.")


def draw_classes(panel: "Axes", result: Fit, slanted: bool) -> None:
    classes = result.expected()
    places = np.arange(len(classes))
    panel.bar(places, classes.observed, color="#bcd7e8", label="Observed")
    panel.plot(places, classes.expected, "o", color=COLOURS[1], label="Expected")
    slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    panel.set_xticks(places, class_names(result), fontsize="small", **(slant if slanted or len(places) > 9 else {}))
    panel.grid(axis="x", visible=False)


def interval_plot(
    series: Mapping[str, Mapping[str, Any]],
    marks: Mapping[str, float],
    x_label: str,
    marks_label: str = "Printed",
    faint: Collection[tuple[str, str]] = (),
) -> "Figure":
    """A row for each name in `marks`, which are printed values. Each series gives (estimate, low, high) by name.

    The (series, name) pairs in `faint` are drawn pale.
    """
    names = list(dict(marks))
    figure, (axes,) = new_figure(x_label, "", height=1.3 + len(names) * (0.1 + 0.11 * len(series)))
    rows = np.arange(len(names))
    for place, (label, found) in enumerate(series.items()):
        estimate, low, high = np.array([found[name] for name in names]).T
        heights = rows + 0.8 / max(len(series), 3) * (place - (len(series) - 1) / 2)
        style: dict[str, Any] = {
            "color": COLOURS[place],
            "alpha": [0.25 if (label, it) in faint else 1 for it in names],
        }
        axes.hlines(heights, low, high, linewidth=1.3, **style)
        axes.scatter(estimate, heights, 20, marker=MARKERS[place], label=label, zorder=2, **style)
    axes.plot([marks[name] for name in names], rows, "x", color="black", label=marks_label)
    axes.set_yticks(rows, names, fontsize=8.5)
    axes.set_ylim(len(names) - 0.4, -0.6)
    return figure


def class_names(result: Fit) -> list[str]:
    classes = result.expected()
    if result.model.traits.counts_births:
        return [f"{low:g}" + "+" * (high > low + 1) for low, high in zip(classes.lower, classes.upper)]
    return [
        f"{low:.3g}+" if high == inf else f"{low:.3g}–{high:.3g}" for low, high in zip(classes.lower, classes.upper)
    ]
