"""The table that lists a user's recordings, as a spreadsheet saves it."""

import math
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

from falldet_cli.errors import InputError
from falldet_cli.readers.facts import quoted
from falldet_cli.readers.formats import cells
from falldet_cli.readers.spelling import Spellings, key_of
from falldet_cli.readers.typed_table import Header, TypedTable

_ROW_IN_A_CELL = re.compile(r"\n.*\.(csv|tsv|txt|parquet|gt3x|cwa|bin)", re.IGNORECASE)
_FAILED_FORMULA = re.compile(r"#(?!N/?A)|[-+]?(inf|∞)", re.IGNORECASE)  # a time was meant, and is lost
_REQUIRED = ("file", "participant", "label")
_COLUMNS = {  # the documented name first: it wins over the others
    "file": ("file", "filename", "filepath", "path", "recording"),
    "participant": ("participant", "participantid", "subject", "subjectid", "person"),
    "label": ("label", "class", "isfall"),
    "activity": ("activity",),
    "fall_type": ("falltype", "falldirection"),
    "impact_s": ("impacts", "impact", "impactsec", "impactseconds", "impacttime", "impacttimes"),
}
_LABELS = dict.fromkeys(("fall", "falls", "true", "yes"), True) | dict.fromkeys(
    ("adl", "adls", "nofall", "nonfall", "notfall", "notafall", "false", "no"), False
)
_DIRECTIONS = {
    "forward": "forwards?|front|frontal",
    "backward": "backwards?|back",
    "lateral": "lateral(left|right)?|side|sideways?|sidewards?|left|right",
}


@dataclass(frozen=True)
class ManifestRow:
    """One listed file. A file with several falls has one of these, with all its impacts."""

    line: int
    file: str  # as written, with forward slashes
    path: Path  # which may not exist
    participant: str
    is_fall: bool
    activity: str = ""
    fall_type: str = ""
    impacts_s: tuple[float, ...] = ()


def read_manifest(path: Path, encoding: str | None = None) -> list[ManifestRow]:
    """The files that a manifest lists, in its order. They are found, but not opened.

    `encoding` is worked out unless it is given. Raises InputError, with the line, for anything unclear.
    """
    path = Path(path)
    table = TypedTable.read(path, ",".join(_REQUIRED), encoding)
    finder = _Finder(path.parent)
    rows: dict[str, ManifestRow] = {}
    spellings = Spellings("participant")
    for line, record in _records(table):
        try:
            row = _row(line, record, finder)
            key = os.path.normpath(row.path)
            rows[key] = _another_fall(rows[key], row) if key in rows else row
            spellings.add(row.participant, f"on line {line}")
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
    if not rows:
        raise InputError(f"{path}: no recordings are listed. Add a row for each file.")
    return list(rows.values())


def _another_fall(first: ManifestRow, row: ManifestRow) -> ManifestRow:
    """A file's row with the impact of a second row for that file."""
    same = first.participant == row.participant and first.is_fall and row.is_fall
    if not (same and first.impacts_s and row.impacts_s) or row.impacts_s[0] in first.impacts_s:
        raise ValueError(
            f"'{row.file}' is already listed on line {first.line}. Remove one of them. "
            "A file with several falls has a row for each, with its own impact_s"
        )
    return replace(
        first,
        impacts_s=tuple(sorted(first.impacts_s + row.impacts_s)),
        fall_type=first.fall_type if first.fall_type == row.fall_type else "several",
    )


def _places(header: list[str]) -> dict[str, list[int]]:
    """Where each known column is in a header. More than one place is the user's error."""
    keys = [key_of(cell) for cell in header]
    found = {
        column: next((name for name in names if name in keys), None) for column, names in _COLUMNS.items()
    }
    return {
        column: [i for i, key in enumerate(keys) if key == name] for column, name in found.items() if name
    }


def _find_header(table: TypedTable) -> Header:
    """The possible header that has the most of the required columns."""
    header = max(table.possible_headers(), key=lambda header: len(_places(header.names).keys() & _REQUIRED))
    places = _places(header.names)
    for column in _COLUMNS:
        if len(places.get(column, ())) > 1 or (column in _REQUIRED and column not in places):
            raise InputError(
                f"{table.path}, line {header.line}: the header needs exactly one column '{column}'. "
                "Its columns are file, participant, label and optionally activity, fall_type, impact_s."
            )
    return header


def _records(table: TypedTable) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by column. Empty rows and remarks are passed over."""
    header = _find_header(table)
    places = _places(header.names)
    for line, raw in table.rows_below(header, strict=False):
        row = [cell.strip() for cell in raw]
        record = {column: row[i] if i < len(row) else "" for column, (i,) in places.items()}
        if any(row) and not _is_remark(row[0], record["label"]):
            if fault := _fault_in(raw, header):
                raise table.badly_quoted(line, fault)
            yield line, record


def _is_remark(first_cell: str, label: str) -> bool:
    """A file's name can start like a comment, as `#1.csv` does. Then its row has a label."""
    has_label = key_of(label) in {*_LABELS, "0", "1"}
    return first_cell.startswith("# ") or (cells.is_comment(first_cell) and not has_label)


def _fault_in(row: list[str], header: Header) -> str | None:
    width = cells.width(header.names)
    if cells.width([cell.strip() for cell in row]) > width:
        return f"the row has more cells than the header's {width}"
    holds_rows = any("\n" in cell and cell.count(header.separator) >= len(_REQUIRED) - 1 for cell in row)
    if holds_rows and _ROW_IN_A_CELL.search("".join(row)):
        return "an open quote runs into the next rows"
    return None


def _row(line: int, record: dict[str, str], finder: "_Finder") -> ManifestRow:
    for column in _REQUIRED:
        if not record[column]:
            raise ValueError(f"the cell under '{column}' is empty. Fill it in, or remove the row")
    file = record["file"].replace("\\", "/")
    return ManifestRow(
        line=line,
        file=file,
        path=finder.find(file),
        participant=unicodedata.normalize("NFC", record["participant"]),
        is_fall=_is_fall(record["label"]),
        activity=record.get("activity", ""),
        fall_type=_fall_type(record.get("fall_type", "")),
        impacts_s=_impacts_s(record.get("impact_s", "")),
    )


def _is_fall(label: str) -> bool:
    if re.fullmatch(r"[01]([.,]0+)?", label):
        return label.startswith("1")
    if key_of(label) not in _LABELS or "?" in label:
        raise ValueError(f"unknown label {quoted(label)}. Write fall or adl (or 1 or 0)")
    return _LABELS[key_of(label)]


def _fall_type(cell: str) -> str:
    """A direction by its usual name, and any other word as it is."""
    for direction, form in _DIRECTIONS.items():
        if re.fullmatch(f"(fall)?({form})(fall)?", key_of(cell)):
            return direction
    return "" if cells.is_missing(cell) else cell


def _impacts_s(cell: str) -> tuple[float, ...]:
    """The time in a cell, or none."""
    is_several_numbers = re.search(r"\d \d", cell)
    with suppress(ValueError):
        impact_s = cells.number(cell.removesuffix("s").strip(), "," if "," in cell else ".")
        if math.isnan(impact_s) and not _FAILED_FORMULA.match(cell):
            return ()
        if 0 <= impact_s < math.inf and not is_several_numbers:
            return (impact_s,)
    raise ValueError(
        f"impact_s is {quoted(cell)}. Write seconds from the recording's start, or nothing. "
        "A file with several falls has a row for each"
    )


class _Finder:
    """Finds files as Windows and macOS would, where the manifest was probably written."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, file: str) -> Path:
        """The file that is meant, or the path as written if there is none."""
        written = self.folder / file
        if os.path.exists(written):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            return written
        windows = PureWindowsPath(file)
        if windows.drive:  # a path from another computer: the longest ending of it that is in the folder
            endings = [windows.parts[start:] for start in range(1, len(windows.parts))]
        else:
            endings = [] if windows.root else [windows.parts]
        return next(filter(None, map(self._walk, endings)), written)

    def _walk(self, parts: tuple[str, ...]) -> Path | None:
        path = self.folder
        for part in parts:
            matches = [part] if part == ".." else self._listing(path).get(self._folded(part), [])
            if part not in matches and len(matches) != 1:
                return None
            path /= part if part in matches else matches[0]
        return path

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self.listings:
            listing = self.listings[folder] = {}
            for entry in folder.glob("*"):
                listing.setdefault(self._folded(entry.name), []).append(entry.name)
        return self.listings[folder]

    @staticmethod
    def _folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()
