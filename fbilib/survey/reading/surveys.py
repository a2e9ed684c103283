"""The surveys that need no column flags: their names and codes. A pattern matches a code, or its label as text."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Names = tuple[str, ...]
NO_CHILDREN = r"0|none|no child.*"


@dataclass(frozen=True)
class Survey:
    """Of several names, the first that the file has is used. `Survey()` stands for no known survey."""

    name: str = ""
    women_file: str = ""
    dates: Mapping[str, Names] = field(default_factory=dict)
    history: str = ""  # the pattern of the birth history's columns
    children: str = ""
    weight: str = ""
    clusters: Names = ()
    strata: tuple[Names, ...] = ()  # each a set of columns to cross
    status: str = ""
    never_married: str = ""
    in_union: str = ""
    unions: str = ""
    one_union: str = ""
    per_child: Names = ()  # only a file with a row for each child has these
    other_files: Mapping[str, str] = field(default_factory=dict)
    never: Names = ()  # codes among dates
    unknown: Names = ()
    survey: str = ""  # tells pooled surveys apart
    region: str = ""  # within which clusters are numbered
    own_strata: Mapping[str, Names] = field(default_factory=dict)  # of the surveys that depart from the rule
    doubtful_strata: str = ""  # what to say when they are used
    first_interview: int = 0
    calendars: Names = ()  # suffixes of the names of dates on other calendars
    first_use: Names = ()  # of contraception: her living children then
    results: Names = ()  # of the interview: 1 if it was completed
    imputed: Mapping[str, str] = field(default_factory=dict)  # the pattern of each date's flags

    @property
    def interview(self) -> str:
        return self.dates.get("interview", ("",))[0]

    @property
    def marks(self) -> Names:
        """A file with any of these is taken for this survey."""
        return (*(name for names in self.dates.values() for name in names), self.weight)

    @property
    def design_names(self) -> Names:
        crossed = (name for names in (*self.strata, *self.own_strata.values()) for name in names)
        return (self.weight, *self.clusters, *crossed, self.region)

    @property
    def check_names(self) -> Names:
        dates = (name for names in self.dates.values() for name in names) if self.calendars else (self.interview,)
        woman = (self.children, self.status, self.unions, *self.first_use)
        return (*dates, self.survey, *woman, *self.per_child, *self.results)


DHS = Survey(
    "DHS",
    "the individual recode, whose name has IR as its third and fourth letters",
    {"marriage": ("v509",), "birth": ("v211",), "interview": ("v008",)},
    history=r"b3_\d+",
    children="v201",
    weight="v005",
    clusters=("v021", "v001"),
    strata=(("v022",),),
    status="v501",
    never_married=r"0|never.*|.*gauna.*",
    in_union=r"[12]|(currently )?married|living (together|with.*)",
    unions="v503",
    one_union=r"1|(only )?once",
    per_child=("bidx", "midx"),
    other_files={"mv008": "men's", "hv008": "household"},
    first_use=("v310",),
    survey="v000",
    region="v024",  # NFHS-3's cluster numbers repeat between states
    own_strata={"ia2": ("v024", "v025"), "ia3": ("v024", "v025")},
    doubtful_strata="In many surveys v022 is not the true strata. The DHS Program's Survey_strata.do lists them all; "
    "name others with --stratum.",
    imputed={"marriage": "v510", "first birth": r"b10_\d+"},
    first_interview=1000,  # World Fertility Survey files use the same names for other things
)
_CALENDARS = ("_et", "_np", "_af")  # Ethiopian, Nepali and Afghan
IPUMS = Survey(
    "IPUMS-DHS",
    "an extract with women as the unit of analysis",
    {
        role: tuple(name + suffix for suffix in ("", *_CALENDARS))
        for role, name in {"marriage": "mar1stcmc", "birth": "dob1stkidcmc", "interview": "intdatecmc"}.items()
    },
    history=r"kiddobcmc(_et|_np|_af)?_\d+",
    children="cheb",
    weight="perweight",
    clusters=("idhspsu", "psu"),
    strata=(("idhsstrata",), ("strata",)),
    status="marstat",
    never_married=r"1\d|never.*|unconsummated.*",
    in_union=r"2\d|married.*|living together",
    unions="union1more",
    one_union=r"0|no|(only )?once",
    per_child=("bidx", "kidbord"),
    other_files={f"mar1stcmcmn{suffix}": "men's" for suffix in ("", *_CALENDARS)},
    never=("9996", "9999"),  # not consummated; not in universe
    unknown=("9997", "9998"),
    first_use=("fp1stuslvkid", "fp1stusgpkid"),
    survey="sample",
    calendars=_CALENDARS,
)
MICS = Survey(
    "MICS",
    "wm.sav",
    {"marriage": ("wdom",), "birth": ("wdobfc",), "interview": ("wdoi", "cmcdoiw")},
    history="",  # it is a file of its own
    children="ceb",
    weight="wmweight",
    clusters=("psu", "hh1", "wm1"),
    strata=(("stratum",), ("hh7", "hh6")),
    status="mstatus",
    never_married=r"3|never.*|jamais.*|nunca.*",
    in_union=r"1|currently.*|actuellement.*|actualmente.*",
    unions="",  # the question's number changes between rounds
    one_union="",
    per_child=("bhln",),
    other_files={"mwdoi": "men's"},
    unknown=("9997", "9998", "9999"),
    results=("wm17", "wm7"),  # from MICS6, and before it
)
SURVEYS = (DHS, IPUMS, MICS)
