"""The command line's flags. Nothing here imports the scientific stack."""

import argparse
from pathlib import Path
from typing import NoReturn

from fbilib import __version__
from fbilib.errors import InputError

_MODELS = "exponential, gamma-mixed, linear-hazard, quadratic-hazard, step-hazard, adolescent-sterility, beta-geometric"
_FILE = "CSV, TSV, xlsx, Parquet, Stata, SPSS, SAS, or a zip of one"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.replace('_number_list', 'list of numbers')}. See: {self.prog} --help")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="fbilib",
        description="Reproduce five papers on the first birth interval, or fit their models to your data.",
    )
    top.add_argument("--version", action="version", version=f"fbilib {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str, add_help: bool = True) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.", add_help=add_help)

    reproduce = command("reproduce", "run every notebook, check every printed result and write the reports")
    reproduce.add_argument("--out", type=Path, default=Path("reports"), metavar="DIR", help="default: reports")
    _run(command("run", "run one notebook with other parameters", add_help=False))
    _fit(command("fit", "fit models of the wait to first birth to a table or survey"))
    _births(command("births", "estimate fecundability and sterility from births in the last few years"))
    _life_table(command("life-table", "make life tables of any duration, and compare groups"))
    return top


def _run(run: argparse.ArgumentParser) -> None:
    run.set_defaults(usage=run.format_help)
    run.add_argument("notebook", nargs="?", default="", metavar="NOTEBOOK", help="a name, or the path of your own")
    run.add_argument("-h", "--help", action="store_true", help="show this, and the notebook's parameters")
    run.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="pairs",
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    run.add_argument("--parameters", default="", metavar='"NAME=VALUE ..."', help="set several at once")
    run.add_argument(
        "--vary",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="run once for each value, and compare the runs on one page",
    )
    run.add_argument("--out", type=Path, default=Path("reports/custom"), metavar="DIR", help="default: reports/custom")


def _fit(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("model").add_argument
    add("--model", metavar="M", help=f"{_MODELS}; default: all, ranked")
    add("--sterility", action="store_true", help="add a share who never conceive")
    add("--covariates", metavar="FORMULA", help='on the hazard, as in "age + C(region)"')
    add(
        "--truncate",
        type=float,
        metavar="T",
        help="only waits below T, in the input's unit, are in the sample",
    )
    add("--common-limit", action="store_true", help="truncate everyone at T, even women followed for less")
    add("--exact-times", action="store_true", help="take whole months for exact times, not month-long classes")
    add = fit.add_argument_group("columns (a DHS women's file needs none)").add_argument
    add(
        "--unit",
        choices=("years", "months"),
        help="of classes, durations and T; default: years, or what the header says",
    )
    add(
        "--gestation",
        type=float,
        metavar="MONTHS",
        help="taken off each time; default: 9 for dates, otherwise 0",
    )
    add("--birth", metavar="COL", help="date of first birth, blank if none")
    _dates(fit)
    _durations(fit)
    add("--count", metavar="COL", help="a grouped table's counts")
    _design(fit)
    _shared(fit, report=True)


def _births(births: argparse.ArgumentParser) -> None:
    add = births.add_argument_group("model").add_argument
    add("--years", type=float, default=7.0, metavar="T", help="the window before the interview; default: 7")
    add(
        "--rests",
        type=_number_list,
        default=[1.0, 1.5],
        metavar="H,H",
        help="years without risk after a live-birth conception; default: 1,1.5",
    )
    add(
        "--shares",
        type=_number_list,
        default=[0.4, 0.6],
        metavar="S,S",
        help="women with each; default: 0.4,0.6",
    )
    add("--loss", type=float, default=0.15, metavar="SHARE", help="conceptions lost; default: 0.15")
    add(
        "--recovery",
        type=float,
        default=0.5,
        metavar="YEARS",
        help="mean time without risk after a loss; default: 0.5",
    )
    births.add_argument(
        "--births",
        type=lambda text: text.split(","),
        default=[],
        metavar="COL,COL",
        help="dates of births; default: b3_01, b3_02, ...",
    )
    _dates(births)
    _design(births)
    _shared(births, report=True)


def _life_table(table: argparse.ArgumentParser) -> None:
    _durations(table)
    table.add_argument(
        "--edges",
        type=_number_list,
        default=[1.0],
        metavar="W|A,B,...",
        help="the intervals' width, or their edges; default: 1",
    )
    table.add_argument(
        "--at",
        type=_number_list,
        default=[3, 6, 12, 18],
        metavar="T,T",
        help="show the share ended by these times; default: 3,6,12,18",
    )
    _shared(table, report=False)


def _dates(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("dates (century month codes, calendar dates, or YEARCOL,MONTHCOL)").add_argument
    add("--marriage", metavar="COL", help="date of marriage, blank if never married")
    add("--interview", metavar="COL", help="date of interview")
    add(
        "--date-order",
        choices=("dmy", "mdy"),
        help="for dates such as 03/04/1995, where the file does not settle it",
    )


def _durations(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("durations").add_argument
    add("--duration", metavar="COL", help="how long it lasted, or has lasted so far")
    add("--event", metavar="COL", help="1 if it ended, 0 if it goes on")


def _design(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("survey design (found by itself in a DHS file)").add_argument
    add("--weight", metavar="COL", help="sampling weights, on any scale")
    add("--cluster", metavar="COL", help="primary sampling units")
    add("--stratum", metavar="COL", help="strata")
    add("--unweighted", action="store_true", help="ignore a DHS file's own weights and design")


def _shared(command: argparse.ArgumentParser, report: bool) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help=_FILE)
    add = command.add_argument_group("rows").add_argument
    add("--where", metavar="EXPR", help='use only these rows, as in "v511 >= 16 and v025 == 2"')
    add("--by", metavar="COL", help="analyse each value of this column apart")
    add(
        "--missing",
        type=float,
        action="append",
        default=[],
        metavar="CODE",
        help="a code that is no date or duration; may be repeated",
    )
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", dest="as_json", help="print JSON")
    add("--csv", type=Path, metavar="FILE.csv", help="also write the results for a spreadsheet")
    if report:
        add("--report", type=Path, metavar="FILE.html", help="also write a page with figures")


def _number_list(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]
