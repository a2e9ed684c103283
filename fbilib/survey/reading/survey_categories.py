"""The survey variables whose numbers are only codes, for a file that has lost its value labels."""

from fbilib.survey.reading.formats.table import Source
from fbilib.survey.reading.surveys import DHS, IPUMS, MICS

_CATEGORIES = {
    DHS.name: (
        *("v024", "v101", "v139", "sdist", "sdistri", "sstate"),  # region, and India's districts and states
        *("v025", "v026", "v102", "v103", "v105", "v134", "v140", "v141"),  # type of place of residence
        *("v106", "v149", "v155", "v701", "v729"),  # her schooling and her husband's
        *("v130", "v131"),  # religion and ethnicity
        *("v190", "v190a", "v113", "v116", "v127", "v128", "v129", "v161"),  # wealth and housing
        *("v013", "v135", "v150", "v151"),  # age group, and place in the household
        *("v157", "v158", "v159", "v171a"),  # newspapers, radio, television and internet
        *("v301", "v302a", "v312", "v313", "v364", "v602", "v605"),  # contraception and preferences
        *("v501", "v502", "v503", "v504", "v510", "v513"),  # marriage
        *("v704", "v705", "v716", "v717", "v731", "v732", "v741"),  # her work and her husband's
    ),
    IPUMS.name: ("country", "sample", "urban", "educlvl", "edachiever", "husedlvl", "religion", "wealthq", "marstat"),
    MICS.name: ("hh6", "hh7", "welevel", "windex5", "mstatus", "ethnicity", "religion"),
}
_ALSO_MARKS = {DHS.name: ("v024", "v025")}  # an extract may have kept none of the dates


def survey_with_codes_in(column: str, source: Source) -> str:
    """The name of the survey that this file comes from, if that survey has categories in this column; else ""."""
    names = {name.lower() for name in source.columns}
    for survey in (DHS, IPUMS, MICS):
        recognised = names.intersection((*survey.marks, *_ALSO_MARKS.get(survey.name, ())))
        if recognised and column.lower() in _CATEGORIES[survey.name]:
            return survey.name
    return ""
