"""A starter config, with the schema that editors read beside it."""

import json
import os
import shlex
from pathlib import Path
from string import Template

from falldet_cli.config.combination import validate
from falldet_cli.config.document import parse_yaml
from falldet_cli.config.overrides import dataset_spec
from falldet_cli.config.schema import config_schema
from falldet_cli.errors import InputError
from falldet_cli.places import PACKAGE
from falldet_cli.storage import check_writable, write_bytes

SCHEMA_FILE = "falldet.schema.json"


def schema_text() -> str:
    """The JSON Schema of a config, as `falldet init --schema` prints it."""
    return json.dumps(config_schema(), indent=1)


def write_starter(path: Path, dataset: str | None) -> None:
    """Write a commented config for `dataset`, or else UMAFall, to a new file, and the schema beside it."""
    if path.exists():
        raise InputError(f"{path} exists, so it is left alone. Name another file: falldet init other.yaml")
    spec = dataset_spec(dataset or "umafall")
    if "path" in spec:
        relative = Path(os.path.relpath(spec["path"], path.parent)).as_posix()
        source = f"{{name: {spec['name']}, path: {json.dumps(relative, ensure_ascii=False)}}}"
    else:
        source = spec["name"] if dataset else "{name: umafall, sensor: wrist, subset: all}"
    text = Template((PACKAGE / "config" / "starter.yaml").read_text(encoding="utf-8")).safe_substitute(
        file=shlex.quote(str(path)),
        dataset=source,
        switch=f" --dataset {shlex.quote(dataset)}" if dataset else "",
    )
    validate(parse_yaml(text, "--dataset"), path.stem, "--dataset")
    check_writable(path)
    write_bytes(path.with_name(SCHEMA_FILE), f"{schema_text()}\n".encode())
    write_bytes(path, text.encode())
