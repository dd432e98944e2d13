"""Tables whose rows come from several sensors, told apart by a column. The user chooses one."""

import re
from dataclasses import dataclass, field

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.readers.formats import columns
from falldet_cli.readers.options import SENSOR
from falldet_cli.readers.reading import Reading
from falldet_cli.recording import Array

_SUFFIX = r"( ?(id|name|type|no|nr|num|number|index|address|serial|position|location|placement))?"
_NAMES_A_SENSOR = re.compile(rf"(sensor|device|imu|node|mac|accelerometer){_SUFFIX}")
_MAY_NAME_A_SENSOR = re.compile(
    rf"(id|tag|type|source|address|serial|position|location|placement|side){_SUFFIX}"
)
_ACCELEROMETER = re.compile(r"ac[cg]|accel(erometer|eration)?", re.I)
_BODY_PART = re.compile(
    r"((left|right|[lr]|upper|lower) ?)*(wrist|arm|waist|hip|belt|chest|trunk|neck|thigh|ankle|foot|pocket)"
    r"( ?(left|right|[lr]))?"
)
OTHER_INSTRUMENT = re.compile(r"gyr|magnet", re.I)
_FEWEST_TURNS = 3  # from one value to another, in the first rows: a label of activities has fewer
_TURN_STEP = 5  # the signal's steps at those turns, over its steps within one value
_LISTED = 12  # values in a message


@dataclass
class SensorChoice:
    """The value that each of some columns has in the rows to read."""

    wanted: dict[int, str]  # by column
    names: list[str]
    by_user: bool  # if not, it is the first row's, and any other means that the user has to choose
    seen: dict[int, dict[str, None]] = field(default_factory=dict)  # values by column, in order

    def accepts(self, column: int, value: str) -> bool:
        """Whether this cell belongs to the sensor. A blank one names no other."""
        return _same(value, self.wanted[column]) or not (self.by_user or value.strip())

    def keeps(self, row: dict[int, str], reading: Reading, line: float) -> bool:
        """Whether to read a row with these cells. Raises if it shows a sensor that nobody chose against."""
        for column, value in row.items():
            if len(seen := self.seen.setdefault(column, {})) < _LISTED:
                seen[value] = None
            if not self.accepts(column, value):
                if self.by_user:
                    return False
                raise several_sensors(
                    {_label(self.names, column): [self.wanted[column], value]}, reading, line
                )
        return True

    def nothing_found(self, reading: Reading) -> InputError:
        """The error for a choice that no row meets."""
        found = "; ".join(f"{_label(self.names, c)} has {', '.join(seen)}" for c, seen in self.seen.items())
        return reading.error(f"no row has {SENSOR} {reading.options.sensor_id}. Column {found}.")


def choose_sensor(
    names: list[str], spare: dict[int, list[str]], axes: Array, reading: Reading, line: int
) -> SensorChoice | None:
    """Which rows to read, given the first rows' `axes` and their `spare` columns. None: all of them."""
    named = [c for c, cells in spare.items() if _names_sensors(names[c], cells)]
    telling = [c for c, cells in spare.items() if _tells_sensors(names[c], cells, axes)]
    if reading.options.sensor_id is not None:
        return SensorChoice(_wanted(names, spare, [*telling, *named], reading, line), names, by_user=True)
    varying = {c: list(dict.fromkeys(filter(None, spare[c]))) for c in dict.fromkeys([*named, *telling])}
    if several := {c: values for c, values in varying.items() if len(values) > 1}:
        chosen = [column for column in named if column in several] or several
        raise several_sensors({_label(names, column): several[column] for column in chosen}, reading, line)
    wanted = {column: varying[column][0] for column in named if varying[column]}
    return SensorChoice(wanted, names, by_user=False) if wanted else None


def steady_labels(
    names: list[str], spare: dict[int, list[str]], reading: Reading
) -> dict[int, tuple[str, str]]:
    """Return the name and the one value so far of each column that may show sensors in long blocks.

    A trial's number or label also changes where a count of time starts again, but a date never does.
    """
    telling = r".*" if reading.declared.dated else r".*(source|address|serial|position|placement|side).*"
    return {
        column: (_label(names, column), cells[0])
        for column, cells in spare.items()
        if len(set(cells)) == 1 and re.fullmatch(telling, columns.words(names[column]))
        if reading.options.sensor_id is None
        and (_MAY_NAME_A_SENSOR.fullmatch(columns.words(names[column])) or re.search("[A-Za-z]", cells[0]))
    }


def _names_sensors(name: str, cells: list[str]) -> bool:
    """Whether a column is for the sensor's name, even if the first rows all have the same."""
    holds_a_sensor = _ACCELEROMETER.fullmatch(cells[0]) or _BODY_PART.fullmatch(columns.words(cells[0]))
    return bool(holds_a_sensor or _NAMES_A_SENSOR.fullmatch(columns.words(name)))


def _tells_sensors(name: str, cells: list[str], axes: Array) -> bool:
    """Whether a few values take turns in a column, and either its name or the signal shows why."""
    values = np.array(cells)
    distinct = set(cells)
    turns = np.flatnonzero(values[1:] != values[:-1])
    if "" in distinct or len(turns) < max(_FEWEST_TURNS, len(distinct)) or 2 * len(distinct) > len(cells):
        return False
    if _MAY_NAME_A_SENSOR.fullmatch(columns.words(name)) or any(map(OTHER_INSTRUMENT.search, distinct)):
        return True
    at_turns = np.linalg.norm(axes[turns + 1] - axes[turns], axis=1)
    within = np.linalg.norm(np.vstack([np.diff(axes[values == value], axis=0) for value in distinct]), axis=1)
    return bool(np.median(at_turns) > _TURN_STEP * within.mean() > 0)


def _wanted(
    names: list[str], spare: dict[int, list[str]], likely: list[int], reading: Reading, line: int
) -> dict[int, str]:
    """The user's choice. A value without a column is looked for in those that seem to name sensors."""
    wanted = {}
    for part in str(reading.options.sensor_id).split(","):
        name, _, value = (text.strip() for text in part.rpartition("="))
        if name:
            found = [column for column in columns.lookup(name, names) if column in spare]
        else:
            having = [c for c in spare if any(_same(cell, value) for cell in spare[c])]
            found = [column for column in having if column in likely] or list(set(likely)) or having
        if len(found) != 1:
            listing = ", ".join(_label(names, column) for column in list(spare)[:_LISTED]) or "none"
            raise reading.error(
                f"{SENSOR} is {part}, which fits {len(found) or 'no'} columns. Write it as COLUMN=VALUE, or "
                f"remove it. The columns besides the time and the axes: {listing}.",
                line,
            )
        wanted[found[0]] = value
    return wanted


def several_sensors(values: dict[str, list[str]], reading: Reading, line: float) -> InputError:
    """Return the refusal of a table in which columns of these names have these values."""
    found = " and ".join(f"column '{name}' ({', '.join(seen[:_LISTED])})" for name, seen in values.items())
    example = ",".join(
        f"{name}={next((v for v in seen if not OTHER_INSTRUMENT.search(v)), seen[0])}"
        for name, seen in values.items()
    )
    return reading.error(
        f"the rows come from several sensors, by {found}. "
        f'Choose one with {SENSOR}, as in --sensor "{example}".',
        line,
    )


def _label(names: list[str], column: int) -> str:
    return names[column] or str(column + 1)


def _same(cell: str, value: str) -> bool:
    """Equal but for case, or for the .0 that a spreadsheet or pandas adds."""
    return cell.strip().casefold().removesuffix(".0") == value.casefold().removesuffix(".0")
