"""Sound files that we do not read: what each is, and how to convert it."""

import re

from fbilib.errors import InputError

_EXPORT = "Export its table as CSV."
_FIXED_WIDTH = (
    "a fixed-width file, whose columns are named only in a separate dictionary",
    "Download the Stata, SPSS or CSV edition; or read it with the setup file that came with it, and save the result.",
)

_BY_START = {
    rb"RD[XAB][23]\n": ("an R workspace", 'In R, load() it, then haven::write_dta(women, "women.dta").'),
    rb"[XB]\n\0\0\0|A\n[23]\n": ("an R data file", 'In R: haven::write_dta(readRDS("FILE"), "women.dta").'),
    rb"<stata_dta><header><release>1[2-9]": (
        "in Stata's format 120 or later, for data with alias variables",
        "In Stata, drop those variables, or load their frames and run frunalias. Then save it again.",
    ),
    rb"ARROW1|FEA1": ("a Feather file", "Save it as Parquet."),
    rb"\x80[\x02-\x05]": ("a Python pickle", "Load it in Python, and pass the DataFrame to fbilib.fit_file."),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"\x89HDF|MATLAB": ("an HDF5 or MATLAB file", _EXPORT),
    rb"%PDF": ("a PDF document", "Copy its table into a spreadsheet."),
    rb"7z\xbc\xaf|Rar!|.{257}ustar": ("a 7z, RAR or tar archive", "Unpack it first."),
    rb".{8}ENCRYPTEDSAV": ("an SPSS file locked by a password", "Save a copy without one."),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Restore it with PROC CIMPORT, and use the .sas7bdat file."),
    rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)": (
        "a web page or XML, whatever its name",
        "Open it in a spreadsheet, and save it as xlsx or CSV.",
    ),
    rb"""(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:""": ("JSON", _EXPORT),
}
_BY_SUFFIX = {
    r"\.(docx?|odt|rtf)": ("a word processor's document", "Copy its table into a spreadsheet."),
    # pyreadstat opens these, but loses which values are declared missing.
    r"\.por": ("an SPSS portable file", "Open it in SPSS or PSPP, and save it as .sav."),
    r"\.dbf": ("a dBase file", "Open it in a spreadsheet, and save it as xlsx or CSV."),
    r"\.(do|dct|dcf|sps|sas|sas7bcat|spv|map|frq|frw)": ("a setup or output file", "Use the data file beside it."),
}


def refuse_foreign(name: str, suffix: str, start: bytes) -> None:
    found = [entry for mark, entry in _BY_START.items() if re.match(mark, start, re.DOTALL)]
    found += [entry for pattern, entry in _BY_SUFFIX.items() if re.fullmatch(pattern, suffix)]
    # No names and no separator, but digits that run on from one column into the next
    first_lines = start.splitlines()[:2]
    if all(re.search(rb"\d{9}|\d{5}.*\s{2}.*\d{5}", line) and not re.search(rb"[,;\t|]", line) for line in first_lines):
        found += [_FIXED_WIDTH] * (len(first_lines[0]) > 10 and start.isascii() and b"\0" not in start)
    for what, advice in found:
        raise InputError(f"{name} is {what}, which fbilib does not read. {advice}")
