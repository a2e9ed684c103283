"""A file that --export wrote, which is known by its header and needs no flags."""

from dataclasses import replace
from typing import Any

from fbilib.errors import InputError
from fbilib.survey.reading.formats.table import Source
from fbilib.survey.reading.options import Options

LIMIT, STRATUM_CLUSTERS = "limit", "stratum_clusters"  # written only with truncation, and with a design
TIME_TO = "time_to"  # "conception" or "birth"
_HEADER = ("lower", "upper", "time", "event", "weight", "stratum", "cluster")
_DESIGN: dict[str, Any] = {"weight": "weight", "stratum": ("stratum",), "cluster": ("cluster",)}


def with_export_flags(source: Source, options: Options) -> Options:
    """The flags that an export stands for, wherever the user has not given others."""
    if options.names_dates or options.duration or not all(map(source.find, _HEADER)):
        return options
    if options.unit not in ("", "months"):
        raise InputError(f"{source.name} was written by --export, in months. Leave out --unit.")
    columns = source.require_all(_DESIGN)
    frame = source.read(columns).frame
    weights, strata, clusters = (frame[column].nunique() for column in columns)
    designed = source.find(STRATUM_CLUSTERS) or weights > 1 or strata > 1 or clusters < len(frame)
    design = _DESIGN if designed and not options.unweighted else {}
    held = source.read([TIME_TO]).texts(TIME_TO)[1] if TIME_TO in source.columns else []
    if held == ["conception"] and (options.to == "birth" or options.gestation):
        raise InputError(f"{source.name} holds times to conception, without early births. Export it with --to birth.")
    if held == ["birth"] and (options.to == "conception" or options.gestation):
        options = replace(options, to="conception", gestation=options.gestation or 9)
    elif held == ["birth"]:
        options = replace(options, to="birth")
    flags = {"lower": "lower", "upper": "upper", "unit": "months", "gestation": 0, **design}
    return replace(options, **{name: getattr(options, name) or value for name, value in flags.items()})


def export_columns(source: Source, options: Options) -> dict[str, str]:
    """Its columns that no flag stands for."""
    own_design = (options.stratum, options.cluster) == (_DESIGN["stratum"], _DESIGN["cluster"])
    names = [LIMIT, *[STRATUM_CLUSTERS] * own_design] if all(map(source.find, _HEADER)) else []
    return {name: column for name in names if (column := source.find(name))}
