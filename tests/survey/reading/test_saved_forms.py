"""Files as Windows, Excel, R and Stata save them give the clean file's result, or a message that leads to it."""

import os
import re
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import fbilib as fbi
from tests.simulated import NAMED, couples, found, right

WOMEN = couples(200)
LOST = WOMEN.born.notna() & (np.arange(len(WOMEN)) % 13 == 0)
WITH_ERRORS = WOMEN.assign(born=WOMEN.born.astype(object).mask(LOST, "#N/A"))


def assert_errors_are_not_blanks(path):
    assert found(path, **NAMED, unknown="#N/A") == right(WOMEN[~LOST])
    assert any("#N/A" in warning for warning in fbi.fit_file(path, model="exponential", **NAMED).warnings)


@pytest.mark.parametrize(
    "rewritten",
    [
        lambda xml: xml,
        lambda xml: re.sub(r'<c (r="\w+") t="e">', r"<c t='e' \1>\n<f>NA()</f>\n", xml),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    ],
)
def test_an_error_in_xlsx_is_not_a_blank(rewritten, tmp_path):
    WITH_ERRORS.to_excel(tmp_path / "plain.xlsx", index=False, engine="openpyxl")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        for part in plain.namelist():
            xml = plain.read(part).decode()
            assert ('t="e"' in xml) == ("sheet1" in part)
            book.writestr(part, rewritten(xml) if "sheet1" in part else xml)
    assert_errors_are_not_blanks(tmp_path / "a.xlsx")


def test_an_error_in_ods_is_not_a_blank(tmp_path):
    def cell(value):
        kind = "" if pd.isna(value) else f' office:value-type="float" office:value="{value}"'
        if isinstance(value, str):
            kind = ' office:value-type="string"' + ' office:string-value="" calcext:value-type="error"' * ("#" in value)
        return f"<table:table-cell{kind}>{f'<text:p>{value}</text:p>' * bool(kind)}</table:table-cell>"

    rows = [WITH_ERRORS.columns, *WITH_ERRORS.to_numpy()]
    xml = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Women">{xml}</table:table>')
    assert_errors_are_not_blanks(tmp_path / "a.ods")


def record(kind, body=b""):
    """Of xlsb, which no free program writes."""
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


@pytest.mark.parametrize(("kind", "rest"), [(3, b""), (11, bytes(10))])
def test_an_error_in_xlsb_is_not_a_blank(kind, rest, tmp_path):
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(WOMEN), 0, 2)) + record(145)
    for row, cells in enumerate([WITH_ERRORS.columns, *WITH_ERRORS.to_numpy()]):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        for column, cell in enumerate(cells):
            place = struct.pack("<II", column, 0)
            if cell == "#N/A":
                sheet += record(kind, place + b"\x2a" + rest)
            elif pd.notna(cell):
                text = isinstance(cell, str)
                sheet += record(6, place + wide(cell)) if text else record(5, place + struct.pack("<d", cell))
    sheets = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Women"))
    link = '<Relationship Id="rId1" Type="{}/worksheet" Target="{}"/>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        book.writestr("xl/workbook.bin", record(131) + record(143) + sheets + record(144) + record(132))
        book.writestr("xl/_rels/workbook.bin.rels", link.format(kinds, "worksheets/sheet1.bin"))
        book.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    assert_errors_are_not_blanks(tmp_path / "a.xlsb")


def test_a_zip_that_windows_made_of_a_large_file(tmp_path, monkeypatch):
    inflate64 = pytest.importorskip("inflate64")

    class Deflate64:
        def __init__(self):
            deflater = inflate64.Deflater()
            self.compress, self.flush = deflater.deflate, deflater.flush

    text = WOMEN.assign(remark=[np.random.default_rng(row).bytes(200).hex() for row in WOMEN.index]).to_csv()
    with monkeypatch.context() as patch:
        patch.setattr(zipfile, "_check_compression", lambda _: None)
        patch.setattr(zipfile, "_get_compressor", lambda *_: Deflate64())
        with zipfile.ZipFile(path := tmp_path / "a.zip", "w", compression=9) as archive:
            archive.writestr("women.csv", text)
    assert found(path, **NAMED) == right(WOMEN)
    whole = path.read_bytes()
    for place in 45, 9000:
        path.write_bytes(whole[:place] + bytes(9) + whole[place + 9 :])
        with pytest.raises(fbi.InputError, match="damaged"):
            found(path, **NAMED)
    path.write_bytes(whole)
    monkeypatch.setitem(sys.modules, "inflate64", None)
    with pytest.raises(fbi.InputError, match="Unpack it first"):
        found(path, **NAMED)


@pytest.mark.parametrize(("written_as", "release"), [(118, b"120"), (119, b"121")])
def test_statas_formats_with_aliases_are_named(written_as, release, tmp_path):
    WOMEN.to_stata(path := tmp_path / "a.dta", version=written_as)
    path.write_bytes(path.read_bytes().replace(str(written_as).encode(), release, 1))
    with pytest.raises(fbi.InputError, match=r"format 120 or later.*frunalias"):
        found(path, **NAMED)


@pytest.mark.parametrize(("separator", "blank"), [(" ", "NA"), ("\t", ""), (",", "NA"), (";", "")])
@pytest.mark.parametrize("names", ["{}", '"{}"', '"id {}"'])
def test_rs_write_table_whose_header_is_one_name_short(separator, blank, names, written):
    header, *rows = WOMEN[["wed", "seen", "born"]].to_csv(sep=separator, na_rep=blank, index=False).splitlines()
    lines = [header, *(names.format(3 * place + 1) + separator + row for place, row in enumerate(rows))]
    assert found(written("\n".join(lines), "women.txt"), **NAMED) == right(WOMEN)


def test_padding_and_a_macs_accents_make_no_new_group(written):
    places = np.resize(["Mah\u00e9", "Mahe\u0301", "Yanam", "Yanam"], len(WOMEN)).astype(object)
    places[3::4] += "\0\0\0"
    path = written(WOMEN.assign(place=places).to_csv(index=False))
    tables = fbi.life_tables_from_file(path, **NAMED, by="place")
    assert list(tables.tables) == ["Mah\u00e9", "Yanam"] and not tables.warnings


def test_a_narrow_code_page_spells_signs_out(written):
    path = written(WOMEN.assign(place=np.where(WOMEN.index % 2, "Tehrī", "बिहार")).to_csv(index=False))
    flags = [f"--{name}={column}" for name, column in NAMED.items()]
    command = [sys.executable, "-m", "fbilib", "fit", path, *flags, "--by", "place", "--model", "gamma-mixed,weibull"]
    printed = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp437"}, capture_output=True, check=True)
    text = printed.stdout.decode("cp437")
    assert "?" not in text and "chi²" in text and "Tehri" in text and "\\u092c" in text


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_name_that_is_not_utf8(suffix, tmp_path):
    frame = WOMEN.assign(remark="x" * (2**20 // len(WOMEN)))  # long enough for pyarrow
    getattr(frame, f"to_{suffix}")(tmp_path / "plain")
    assert found((tmp_path / "plain").rename(tmp_path / f"\udce9.{suffix}"), **NAMED) == right(WOMEN)
