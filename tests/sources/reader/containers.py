"""A table of prices, packed in each kind of file that the reader opens."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import xlwt


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(sheets, engine="openpyxl"):
    """`sheets` gives each sheet's rows, by name."""
    buffer = io.BytesIO()
    if engine == "openpyxl":  # directly, which is quicker than through pandas
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if pd.isna(cell) or cell == "" else cell for cell in row])
        book.save(buffer)
        return buffer.getvalue()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for name, rows in sheets.items():
            width = max(map(len, rows), default=0)
            rows = [[*row, *[None] * (width - len(row))] for row in rows]
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return buffer.getvalue()


def rows_of(frame):
    return [list(frame.columns), *map(list, frame.itertuples(index=False))]


def _xls(frame):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, values in enumerate(rows_of(frame)):
        for column, value in enumerate(values):
            sheet.write(row, column, value, *[as_date] * isinstance(value, pd.Timestamp))
    book.save(buffer)
    return buffer.getvalue()


def _csv(frame):
    return frame.to_csv(index=False).encode()


PACKERS = {
    "txt": _csv,
    "csv.gz": lambda frame: gzip.compress(_csv(frame), mtime=0),
    "zip": lambda frame: zipped(
        **{"a/x.csv": _csv(frame), "__MACOSX/._x.csv": "\0", "a.txt": "Hi"}
    ),
    "xlsx": lambda frame: workbook({"Notes": [["Made", "2021-05-01", 3]], "Data": rows_of(frame)}),
    "ods": lambda frame: workbook({"Data": [["A title"], [], *rows_of(frame)]}, "odf"),
    "xls": _xls,
    "parquet": lambda frame: frame.to_parquet(),
}
