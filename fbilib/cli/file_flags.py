"""The flags of fit, births and life-table. Each is a keyword of the same name in Python."""

from argparse import SUPPRESS, ArgumentParser
from pathlib import Path

_SEVEN = "exponential, gamma-mixed, linear-hazard, quadratic-hazard, step-hazard, adolescent-sterility, beta-geometric"
_FILE = "CSV, TSV, xlsx, Parquet, Stata, SPSS or SAS, plain, zipped or compressed"


def fit(command: ArgumentParser) -> None:
    add = command.add_argument_group("model").add_argument
    add(
        "--model", metavar="M,M", help=f"default: {_SEVEN}, ranked; also weibull, log-normal, log-logistic, all, or cox"
    )
    add("--sterility", action="store_true", help="add a share who never conceive")
    add("--covariates", metavar="FORMULA", help='a regression, as in "age + C(region)"')
    add("--unadjusted", action="store_true", help="also fit each term alone, on the same women")
    effects = "covariates multiply the hazard (the default), or the time, as in an accelerated failure time model"
    add("--effects", choices=("hazard", "time"), default=SUPPRESS, help=effects)
    add("--sterile-covariates", metavar="FORMULA", help="on the log odds of being sterile (a mixture cure model)")
    add("--frailty", action="store_true", help="let women's risks vary; covariates multiply each woman's own")
    add("--truncate", type=float, metavar="T", help="only waits below T, in the input's unit, are in the sample")
    add("--common-limit", action="store_true", help="truncate everyone at T, even women followed for less")
    add("--exact-times", action="store_true", help="take whole months for exact times, not month-long classes")
    _dates(command, first_birth=True)
    _durations(command)
    _shared(command, export=True)


def births(command: ArgumentParser) -> None:
    add = command.add_argument_group("model").add_argument
    add("--years", type=float, default=7.0, metavar="T", help="the window before the interview; default: 7")
    rests = "years without risk after a live-birth conception; default: 1,1.5"
    add("--rests", type=_number_list, default=[1.0, 1.5], metavar="H,H", help=rests)
    add("--shares", type=_number_list, default=[0.4, 0.6], metavar="S,S", help="women with each; default: 0.4,0.6")
    add("--loss", type=float, default=0.15, metavar="SHARE", help="conceptions lost; default: 0.15")
    add("--recovery", type=float, default=0.5, metavar="YEARS", help="mean time lost to a loss; default: 0.5")
    _dates(command, first_birth=False)
    _shared(command)


def life_table(command: ArgumentParser) -> None:
    add = command.add_argument_group("table").add_argument
    add("--edges", type=_number_list, metavar="W|A,B,...", help="the intervals' width, or their edges; default: 1")
    at = "show the share ended before these times, in the file's unit; default: 3, 6, 12 and 18 months, more to birth"
    add("--at", type=_number_list, metavar="T,T", help=at)
    _dates(command, first_birth=True)
    _durations(command)
    _shared(command)


def _dates(command: ArgumentParser, first_birth: bool) -> None:
    add = command.add_argument_group(
        "dates (one column, or YEAR,MONTH; DHS, IPUMS-DHS and MICS need none)"
    ).add_argument
    add("--marriage", metavar="COL", help="date of marriage, blank if never married")
    if first_birth:
        add("--birth", metavar="COL", help="date of first birth, blank if none")
        add("--union-end", metavar="COL", help="date of widowhood or separation, blank if none; exposure stops there")
    else:
        add("--births", metavar="COL,COL", help="dates of births; default: b3_01, b3_02, ...")
    add("--interview", metavar="COL", help="date of interview")
    add("--date-order", choices=("dmy", "mdy"), help="for dates such as 03/04/1995, where the file does not settle it")


def _durations(command: ArgumentParser) -> None:
    add = command.add_argument_group("durations, bounds and rows").add_argument
    add("--duration", metavar="COL", help="how long it lasted, or has lasted so far")
    add("--event", metavar="COL", help="1 if it ended, 0 if it is censored")
    add("--event-value", action="append", metavar="V", help="the code or label that means ended; may be repeated")
    add("--lower", metavar="COL", help="in place of a duration: the wait lies in [lower, upper)")
    add("--upper", metavar="COL", help="blank or infinite if censored")
    add("--at-risk", metavar="COL", help="in a printed life table, those who enter each class; --count is those ended")
    add("--id", metavar="COL,COL", help="a woman's rows are one woman: repeated, or one for each period up to her last")
    units = "years", "months", "cycles", "weeks", "days"
    add("--unit", choices=units, help="default: what the header says, or years; cycles are numbered from 1")
    add = command.add_argument_group("what is analysed").add_argument
    to = "default: conception; birth takes nothing off, keeps early births, and gives no fecundability"
    add("--to", choices=("conception", "birth"), help=to)
    gestation = "taken off each time to birth; default: 9 for dates, else 0"
    add("--gestation", type=float, metavar="MONTHS", help=gestation)
    censor = "follow nobody beyond T, in the input's unit; with dates, up to 10 is years and from 24 is months"
    add("--censor", type=float, metavar="T", help=censor)


def _shared(command: ArgumentParser, export: bool = False) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help=_FILE)
    add = command.add_argument_group("codes (a number or a label, or COL=CODE; each may be repeated)").add_argument
    add("--never", action="append", metavar="CODE", help="means that there is no such date: no birth, no marriage")
    add("--unknown", action="append", metavar="CODE", help="means not known; an unknown month leaves the year")
    add("--missing", action="append", metavar="CODE", help="as --unknown; but as --never among dates with no blanks")
    add = command.add_argument_group("survey design (found by itself in DHS, IPUMS-DHS and MICS)").add_argument
    add("--weight", metavar="COL", help="sampling weights, on any scale")
    add("--cluster", metavar="COL,COL", help="primary sampling units; several columns are crossed")
    add("--stratum", metavar="COL,COL", help="strata; several columns are crossed")
    add("--unweighted", action="store_true", help="ignore a survey's own weights and design")
    add = command.add_argument_group("rows").add_argument
    add("--count", metavar="COL", help="the number of women that each row stands for")
    add("--where", metavar="EXPR", help='use only these rows, as in "v511 >= 16 and v025 == 2"')
    add(
        "--by",
        metavar="COL,COL|EXPR",
        help='analyse each value or combination apart; also an expression, as "v511 >= 18"',
    )
    add = command.add_argument_group("output").add_argument
    label = 'words for a column or an expression, in every table and figure, as "v106=Education"; may be repeated'
    add("--label", action="append", metavar="TERM=WORDS", help=label)
    add("--json", action="store_true", dest="as_json", help="print JSON")
    add("--csv", metavar="FILE.csv", help="also write the results for a spreadsheet")
    add("--report", metavar="FILE.html|FILE.docx", help="also write a page or Word file with figures")
    figures = "also write each figure as SVG and PDF, and its numbers as CSV"
    add("--figures", metavar="DIR", default=SUPPRESS, help=figures)
    if export:
        add("--export", metavar="FILE.csv", help="also write each woman's wait, design and covariates")


def _number_list(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]
