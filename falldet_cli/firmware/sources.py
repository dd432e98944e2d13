"""The text of an export's files."""

import re
import textwrap
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from falldet_cli import __version__
from falldet_cli.classifiers import wristnet
from falldet_cli.detectors import impact
from falldet_cli.features import invariant
from falldet_cli.firmware.cost import Cost
from falldet_cli.firmware.plan import Plan
from falldet_cli.firmware.sample import Sample
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.recording import Array
from falldet_cli.signals import polyphase, stillness, vectors
from falldet_cli.wording import kilobytes

FILES = (
    "falldet.h",
    "falldet.c",
    "falldet_model.h",
    "falldet_weights.h",
    "example.c",
    "simulated_fall.csv",
    "README.md",
)
MARK = "Written by `falldet export`, which replaces it unless it was edited. Checksum: "  # in each first line
BLANK_CHECKSUM = "00000000"
LINE_LENGTH = 100
LONGEST_TEXT = 200  # of a user's own, in a comment


def sources(
    model: Pipeline, plan: Plan, *, is_shipped: bool, alarms_per_day: float | None = None
) -> dict[str, str]:
    """Return each of FILES by its name.

    Args:
        is_shipped: The limits of our own model apply.
        alarms_per_day: The rate that the threshold was set for, if it is not the model's own.
    """
    own_rate = model.config["threshold"].get("per_day") if model.curve else None
    facts = {
        "plan": plan,
        "cost": Cost(plan),
        "sample": Sample.of(model, plan),
        "mark": MARK + BLANK_CHECKSUM,
        "export_id": _export_id(plan),
        "version": __version__,
        "is_shipped": is_shipped,
        "alarms_per_day": alarms_per_day or own_rate,
        "simulated": model.provenance["simulated"],
        "name": "wristnet" if is_shipped else _harmless(model.provenance["name"]),
        "data": _harmless(model.provenance["data"]),
        "falls": _harmless(model.provenance["falls"]),
        "worn_hours": model.curve.worn_hours if model.curve else None,
        "range_g": model.sensors and model.sensors.range_g,
    }
    return {name: _signed(_templates().get_template(f"{name}.j2").render(facts)) for name in FILES}


def is_as_exported(text: str) -> bool:
    """Whether this is a file of some export that nobody has edited, so that replacing it loses nothing."""
    before, mark, after = text.partition(MARK)
    return bool(mark) and text == _signed(before + MARK + BLANK_CHECKSUM + after[len(BLANK_CHECKSUM) :])


def _signed(text: str) -> str:
    """The text with its own checksum in place of the blank one."""
    return text.replace(MARK + BLANK_CHECKSUM, f"{MARK}{zlib.crc32(text.encode()):08x}", 1)


def _export_id(plan: Plan) -> str:
    """A C literal that differs between exports whose headers must not be mixed."""
    settings = repr(
        (__version__, plan.rate_hz, plan.detector, plan.threshold, plan.hold_s, plan.min_still_s)
    ).encode()
    weights = b"".join(array.tobytes() for layer in plan.layers for array in layer)
    return f"0x{zlib.crc32(settings + weights):08x}u"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(single=_single, listed=_listed, plain="{:g}".format, kilobytes=kilobytes)
    templates.globals.update(
        impact=impact,
        invariant=invariant,
        polyphase=polyphase,
        stillness=stillness,
        vectors=vectors,
        wristnet=wristnet,
    )
    return templates


def _harmless(text: object) -> str:
    """A user's text without anything that could end a comment or a line, or be a trigraph or markup."""
    return re.sub(r"[^A-Za-z0-9 _.,+()-]", "_", str(text))[:LONGEST_TEXT]


def _single(value: float) -> str:
    """The shortest C literal that is exactly the nearest float."""
    return f"{np.float32(value)!s}f"


def _listed(values: Array, indent: int = 4) -> str:
    """The lines of an array's initialiser."""
    literal = _single if values.dtype.kind == "f" else str
    text = ", ".join(map(literal, values.ravel().tolist())) + ","
    margin = " " * indent
    return textwrap.fill(
        text, LINE_LENGTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )
