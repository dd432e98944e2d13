"""Which columns hold the time and the accelerometer, from their names or the user's mapping."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from falldet_cli.readers.facts import quoted
from falldet_cli.readers.options import COLUMNS, SENSOR
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import AXES

_ACCELERATION = r"acc(?:el\w*|\d)?|acel\w*|accl|beschleunigung|gforce"
_OTHER_SENSOR = re.compile(
    r"\b(gyr\w*|giro\w*|mag|magn\w*|rot|rotat\w*|ori|orient\w*|quat\w*|ang|angle|angular|vel\w*|pos|position|"
    r"gps|location|rad|deg|dps|ut|μt|gauss)\b"
)
_GYROSCOPE = re.compile(
    r"\b(gyr\w*|giro\w*|rotation rate|angular (vel\w*|rate|speed))\b|^[gw] #( (deg|rad|dps).*)?$"
)
_GRAVITY_FREE = re.compile(r"\b(lin|linear|user|free|body|dynamic|vertical|grav\w*)\b")
_WITH_GRAVITY = re.compile(r"\b(total|including|with)\b")
_SHIMMER_COUNTS = re.compile(r"# uncal\b")  # which may stand beside the same samples in m/s2
_TIME = re.compile(
    r"\b(\w*time|\w*stamps?|times|t|ts|epoch|elapsed|date|utc|unix|zeit\w*|tiempo|temps|tempo|tijd|fecha)\b"
)
_TIME_UNITS = {
    "ns": "ns|nsecs?|nanos?|nanosec(ond)?s?",
    "us": "[uμ]s|usecs?|micros?|microsec(ond)?s?",
    "ms": "ms|msecs?|millis?|millisec(ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minut(e|es|en|os|i)|(?<=time )m$",
    "h": "h|hrs?|hours?|stunden|horas|heures",
    "d": "d|(?<!of )days?",
}
_CALENDAR_PARTS = ("s", "min", "minute", "h", "hr", "hour", "d", "day", "days")  # alone, no name of a time
_LISTED = 30  # columns in a message
_UNITS = {"m/s2": r"m ?s ?2|m s s|mps ?2?|mss|m sec ?2", "mg": "mg|milli ?g", "g": "g|g ?f|g ?force"}
_GLUED = re.compile(
    r"\b(?:(user|lin|linear)?(a|gf|acc|accel|acceleration|accelerometer(?:acceleration)?)([xyz])(m?g)?"
    rf"|(grav|gravity|gyro?|g|w)([xyz])|([xyz])({_ACCELERATION}|axis|m?g)|(time|timestamp)([mun]s|sec|min))\b"
)


@dataclass(frozen=True)
class Columns:
    """The columns that were chosen, numbered from 0."""

    axes: tuple[int, ...]
    times: tuple[int, ...]  # candidates, best first
    units: str | None = None
    by_sensor: bool = False  # the user's `sensor` chose these among several accelerometers


class _Rank(IntEnum):
    """How surely three columns are the accelerometer to read."""

    NOT = 0
    GRAVITY_FREE = 1
    BARE_AXES = 2
    LETTER_A = 3
    NAMED = 4
    WITH_GRAVITY = 5


@lru_cache(maxsize=1024)
def words(name: str) -> str:
    """`accelerometerAccelerationX(G)` as `accelerometer acceleration x g`."""
    name = unicodedata.normalize("NFKC", name).replace("é", "e").replace("mG", "mg").replace("mS", "ms")
    name = re.sub("^gF", "gf", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[xyzXYZ])(?=\d)", " ", name)
    name = " ".join(re.findall(r"[^\W_]+", name.lower()))
    return _GLUED.sub(lambda match: " ".join(filter(None, match.groups())), name)


def is_gravity_free(name: str) -> bool:
    """Whether a name says that gravity was taken out."""
    return bool(_GRAVITY_FREE.search(words(name))) and not _WITH_GRAVITY.search(words(name))


def is_other_sensor(text: str) -> bool:
    """Whether a name is that of a gyroscope, a magnetometer or the like."""
    return bool(_OTHER_SENSOR.search(words(text)))


def time_unit(name: str) -> str | None:
    """The unit that a time column's name has in it."""
    text = words(name)
    if re.search(r"\bmm ss\b", text):
        return None
    return next((unit for unit, form in _TIME_UNITS.items() if re.search(rf"\b({form})\b", text)), None)


def without_time_unit(name: str) -> str:
    """The words of a name, but for its unit of time."""
    return re.sub(rf"\b({'|'.join(_TIME_UNITS.values())})\b", "", words(name))


def is_time_unit(cell: str) -> bool:
    """Whether a cell is a unit of time and nothing else."""
    return bool(re.fullmatch("|".join(_TIME_UNITS.values()), words(cell)))


def acceleration_unit(name: str) -> str | None:
    """The unit that an axis's name has in it."""
    text = words(name)
    return next((unit for unit, form in _UNITS.items() if re.search(rf"\b({form})\b", text)), None)


def _rank(family: str) -> _Rank:
    if _OTHER_SENSOR.search(family) or family == "g #" or _is_gravity(family):
        return _Rank.NOT
    if re.search(rf"\b({_ACCELERATION}|g ?f|g force)\b", family):
        if _SHIMMER_COUNTS.search(family):
            return _Rank.BARE_AXES
        if _WITH_GRAVITY.search(family):
            return _Rank.WITH_GRAVITY
        return _Rank.GRAVITY_FREE if _GRAVITY_FREE.search(family) else _Rank.NAMED
    filler = rf"\b(axis|values?|raw|data|imu|in|\d+|{'|'.join(_UNITS.values())})\b|#"
    rest = re.sub(filler, "", family).split()
    if rest in (["user"], ["linear"], ["lin"]):
        return _Rank.GRAVITY_FREE
    return _Rank.LETTER_A if rest == ["a"] else _Rank.NOT if rest else _Rank.BARE_AXES


def _is_gravity(family: str) -> bool:
    qualified = re.search(r"\b(including|with|without|no|free|excluding|minus|removed)\b", family)
    return bool(re.search(r"\bgrav(ity)?\b", family)) and not qualified


def _triples(names: list[str]) -> list[tuple[str, tuple[int, ...]]]:
    """Each x, y and z whose names are otherwise alike, with that name: its axis is written #."""
    families: dict[str, dict[str, list[int]]] = {}
    for column, name in enumerate(names):
        parts = words(name).split()
        if len(axes := [part for part in parts if part in ("x", "y", "z")]) == 1:
            family = " ".join("#" if part == axes[0] else part for part in parts)
            family = re.sub(rf"(?<=#)(.*) ({'|'.join(_UNITS.values())})$", r"\1", family)
            families.setdefault(family, {"x": [], "y": [], "z": []})[axes[0]].append(column)
    return [(family, triple) for family, by in families.items() for triple in zip(*by.values(), strict=False)]


def accelerometers(names: list[str]) -> list[tuple[int, ...]]:
    """The x, y, z triples that are most surely an accelerometer."""
    ranked = [(_rank(family), triple) for family, triple in _triples(names)]
    best = max((rank for rank, _ in ranked), default=_Rank.NOT)
    return [triple for rank, triple in ranked if rank == best != _Rank.NOT]


def gravity(names: list[str]) -> tuple[int, ...]:
    """The x, y and z of gravity alone, if exactly one triple is named so."""
    found = [triple for family, triple in _triples(names) if _is_gravity(family)]
    return found[0] if len(found) == 1 else ()


def _time_columns(names: list[str]) -> list[int]:
    def is_time(text: str) -> bool:
        bare_unit = is_time_unit(text) and text not in _CALENDAR_PARTS
        return bool(bare_unit or _TIME.search(text)) and not re.search(r"\b(zone|delta|diff)\b", text)

    found = [column for column, name in enumerate(names) if is_time(words(name))]
    return sorted(found, key=lambda c: (is_other_sensor(names[c]), "acc" not in words(names[c])))


def lookup(wanted: str | int, names: list[str]) -> list[int]:
    """The columns that a mapping's value can mean: a name as written, a number, or a name loosely."""
    if isinstance(wanted, str) and wanted in names:
        return [column for column, name in enumerate(names) if name == wanted]
    if re.fullmatch("[0-9]{1,9}", str(wanted)):
        return [int(wanted) - 1] if 1 <= int(wanted) <= len(names) else []
    return [column for column, name in enumerate(names) if name and words(name) == words(str(wanted))]


def choose(names: list[str], reading: Reading, line: int | None, guess: Columns | None = None) -> Columns:
    """The user's mapping first. The rest comes from `guess` if there is one, else from the names."""
    listing = ", ".join(quoted(name) for name in names[:_LISTED]) if any(names) else f"{len(names)}, unnamed"
    remedy = f"The columns are {listing}. Choose with {COLUMNS}."
    mapping = dict(reading.options.columns or {})
    times = guess.times if guess else _time_columns(names)
    if str(mapping.get("time")).lower() == "none" and "time" in mapping:
        times = []
        del mapping["time"]
    mapped = {}
    for key, wanted in mapping.items():
        if len(found := lookup(wanted, names)) != 1:
            raise reading.error(f"{len(found) or 'no'} columns match {key}={wanted}. {remedy}", line)
        mapped[key] = found[0]
    triples = [guess.axes] if guess else accelerometers(names)
    by_sensor = False
    if not {"x", "y", "z"} <= mapped.keys():
        if not triples:
            cause = "no accelerometer x, y and z found"
            if sum(map(is_other_sensor, names)) >= AXES:
                cause += ": a gyroscope or another sensor cannot stand in for them"
            raise reading.error(f"{cause}. {remedy}", line)
        if len(triples) > 1:
            triples, by_sensor = (
                [_one_of(triples, names, reading, line)],
                reading.options.sensor_id is not None,
            )
        mapped = dict(zip("xyz", triples[0], strict=True)) | mapped
    if len(set(mapped.values())) < len(mapped):
        raise reading.error(f"one column is chosen twice. {remedy}", line)
    axes = tuple(mapped[key] for key in "xyz")
    units = {acceleration_unit(names[column]) for column in axes} - {None}
    if len(units) > 1:
        raise reading.error("the axes are in different units. Convert them to one.", line)
    times = [mapped["time"]] if "time" in mapped else [column for column in times if column not in axes]
    if reading.reads_gyroscope:
        axes = _gyroscope(names, mapped, reading, line)
    return Columns(axes, tuple(times), units.pop() if units else None, by_sensor)


def _gyroscope(
    names: list[str], mapped: dict[str, int], reading: Reading, line: int | None
) -> tuple[int, ...]:
    """Return the gyroscope's columns, and declare the unit that their names give."""
    found = [triple for family, triple in _triples(names) if _GYROSCOPE.search(family)]
    if {"gx", "gy", "gz"} <= mapped.keys():
        found = [(mapped["gx"], mapped["gy"], mapped["gz"])]
    if len(found) != 1:
        raise reading.error(
            f"this method needs a gyroscope, and {len(found) or 'no'} sets of columns are named as one. "
            "If there is one, choose it with `columns` (--columns gx=NAME,gy=NAME,gz=NAME).",
            line,
        )
    if re.search(r"\b(rad|radians?|rps)\b", words(names[found[0][0]])):
        reading.declared.gyroscope_units = "rad/s"
    return found[0]


def _one_of(
    triples: list[tuple[int, ...]], names: list[str], reading: Reading, line: int | None
) -> tuple[int, ...]:
    """The accelerometer that has the user's `sensor` in its name, or a Shimmer's wide-range one."""
    sensor = reading.options.sensor_id
    wanted = words(str(sensor)) if sensor is not None else "accel wr|wide range"
    found = [triple for triple in triples if re.search(rf"\b({wanted})\b", words(names[triple[0]]))]
    if len(found) == 1:
        if sensor is None:
            sentence = "Of several accelerometers, read the one with the wide range"
            reading.note(sentence, routine=True, detail=names[found[0][0]])
        return found[0]
    choices = " or ".join(
        f"--columns x={x + 1},y={y + 1},z={z + 1} ({quoted(names[x])})" for x, y, z in triples[:_LISTED]
    )
    raise reading.error(
        f"there are several accelerometers. Give a word from the name of one as {SENSOR}, or choose with "
        f"`columns`: {choices}.",
        line,
    )
