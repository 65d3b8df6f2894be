"""The cells of one line of delimited text."""

import csv
import re

# Only SI units are dropped from a name, so that "steering (deg)" is never read as radians.
_SI_UNIT = re.compile(r" ?[(\[](m|s|rad|m/s|rad/s|m/s\^?2|m/s²|rad/s\^?2|rad/s²)[)\]]$")
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a bad cell rather than a comment.
COMMENT = re.compile(r'\s*("?)\s*#(?!N/A\b|[A-Z/0]+[!?])#*\s*')


def delimiter_of(text: str) -> str:
    # The comma comes last because, beside another delimiter, it is a decimal sign.
    if ";" not in text and re.search(r",\s|\s,", text):
        return ","
    return next((sign for sign in ";\t|," if sign in text.strip()), " ")


def split_cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return text.split()
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", _SI_UNIT.sub("", cell.strip("# ").lower()))
