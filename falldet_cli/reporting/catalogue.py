"""The shipped configs and the components, as tables."""

import json
from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.loading import load_config, shipped_configs
from falldet_cli.config.parameters import REQUIRED, Parameter, parameters, plain, summary
from falldet_cli.reporting.tables import Document, Table


def default_text(parameter: Parameter) -> str:
    value = "required" if parameter.default is REQUIRED else plain(parameter.default)
    return value if isinstance(value, str) else json.dumps(value)


def _meaning(parameter: Parameter) -> str:
    inner = getattr(parameter.annotation, "__origin__", None)
    options = [
        a
        for t in (inner, *getattr(inner, "__args__", ()))
        for a in getattr(t, "__args__", ())
        if isinstance(a, str)
    ]
    return parameter.help + (f" ({', '.join(options)})" if len(options) > 1 else "")


def component_table(kind: str) -> Table:
    rows: list[list[Any]] = []
    for name, cls in registry.components(kind).items():
        rows.append([name, "", "", summary(cls)])
        rows += [["", p.name, default_text(p), _meaning(p)] for p in parameters(cls).values()]
    note = "Also any classifier of scikit-learn or imbalanced-learn, by its class name." * (
        kind == "classifier"
    )
    return Table(kind, f"{kind}:", ["name", "parameter", "default", "meaning"], rows, note)


def config_table() -> Table:
    rows = [
        [name, load_config(str(path)).raw.get("description", "")] for name, path in shipped_configs().items()
    ]
    return Table("configs", "Shipped configs", ["config", "description"], rows)


def catalogue() -> Document:
    configs, components = config_table(), [component_table(kind) for kind in registry.BUILT_IN]
    flat = [["config", name, "", "", text] for name, text in configs.rows]
    for table in components:
        for name, *rest in table.rows:
            flat.append([table.id, name or flat[-1][1], *rest])
    return Document([], [configs, *components], Table("all", "", ["kind", *components[0].columns], flat))
