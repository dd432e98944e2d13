"""What it takes to repeat a result."""

import math
import shlex
from dataclasses import dataclass

import yaml

from falldet_cli.results.folder import Result
from falldet_cli.results.published import CITATIONS, bibtex, sources_of


@dataclass(frozen=True)
class Provenance:
    """`config` is YAML that gives the experiment again, and `command` runs it."""

    facts: dict[str, str]
    citations: list[str]
    bibtex: str
    config: str
    command: str


def provenance(result: Result) -> Provenance:
    """What run.json says of a result's making, and the sources to cite."""
    run, config = result.run, result.config
    facts = {
        "Config": run.get("config_name", result.name),
        "Data fingerprint": run["data"]["fingerprint"],
        "Tested recordings": run["tested"],
        "Seed": str(run["seed"]),
        "Code": run["code"],
        **{f"Plug-in {name}": digest for name, digest in run["plugins"].items()},
        "Libraries": ", ".join(f"{name} {version}" for name, version in run["libraries"].items()),
    }
    sources = sources_of(config)
    return Provenance(
        facts,
        [CITATIONS[source] for source in sources],
        bibtex(sources),
        yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=math.inf),
        f"falldet run {shlex.quote(f'./{result.name}.yaml')}" + (" --plugin FILE" if run["plugins"] else ""),
    )
