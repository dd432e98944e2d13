"""The combinations of a config's `grid` or `tune`."""

import copy
import itertools
import math
from collections.abc import Iterator
from typing import Any

from falldet_cli.config.overrides import assign_all
from falldet_cli.errors import InputError

MOST_COMBINATIONS = 1000


def combinations(
    raw: dict[str, Any], key: str, source: str
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield each combination of the values under `key`, and the config that has it in place of that key."""
    sweep = raw[key]
    if not isinstance(sweep, dict) or not all(isinstance(v, list) and v for v in sweep.values()):
        raise InputError(f"{source}: {key} must map keys to lists, as in detector.sigmas: [2, 3].")
    if math.prod(map(len, sweep.values())) > MOST_COMBINATIONS:
        raise InputError(f"{source}: {key} is over the limit of {MOST_COMBINATIONS} combinations.")
    for values in itertools.product(*sweep.values()):
        setting = dict(zip(map(str, sweep), values, strict=True))
        changed = copy.deepcopy({name: value for name, value in raw.items() if name != key})
        assign_all(changed, copy.deepcopy(list(setting.items())), f"{source}: {key}")
        yield setting, changed


def in_words(setting: dict[str, Any]) -> str:
    """Return a combination as `--set` would give it."""
    return ", ".join(f"{key}={value}" for key, value in setting.items())
