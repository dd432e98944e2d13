"""The shipped configs and the components, as tables."""

import json
from collections import Counter
from typing import Any, get_args

from falldet_cli.config import registry
from falldet_cli.config.loading import load_config, shipped_configs
from falldet_cli.config.parameters import REQUIRED, Parameter, parameters, plain, summary
from falldet_cli.reporting.tables import Document, Table

LIBRARY_CLASSIFIERS = "Any classifier of scikit-learn or imbalanced-learn can be named by its class, too."
SHARED_BY = 3  # a parameter that is the same in this many components is described once


def _default(parameter: Parameter) -> str:
    value = "required" if parameter.default is REQUIRED else plain(parameter.default)
    return value if isinstance(value, str) else json.dumps(value)


def _meaning(parameter: Parameter) -> str:
    inner = getattr(parameter.annotation, "__origin__", None)
    alternatives = inner, *get_args(inner)  # a Literal, or a union with one in it
    options = [word for each in alternatives for word in get_args(each) if isinstance(word, str)]
    return parameter.help + (f" Choose from: {', '.join(options)}." if len(options) > 1 else "")


def component_table(kind: str, brief: bool = True) -> Table:
    """The components of one kind, such as `detector`, each followed by its parameters.

    If `brief`, parameters that many have in common are only named there, and described at the end.
    """
    components = registry.components(kind)
    described = {
        name: [(p.name, _default(p), _meaning(p)) for p in parameters(cls).values()]
        for name, cls in components.items()
    }
    uses = Counter(parameter for own in described.values() for parameter in own)
    shared = [parameter for parameter, count in uses.items() if brief and count >= SHARED_BY]
    rows: list[list[Any]] = []
    for name, cls in components.items():
        rows.append([name, "", "", summary(cls)])
        rows += [["", *parameter] for parameter in described[name] if parameter not in shared]
        if keys := [key for key, default, meaning in described[name] if (key, default, meaning) in shared]:
            rows.append(["", "(shared)", "", ", ".join(keys)])
    if shared:
        rows += [["(shared)", "", "", "These are the same in each component that names them."]]
        rows += [["", *parameter] for parameter in shared]
    note = LIBRARY_CLASSIFIERS if kind == "classifier" else ""
    return Table(kind, f"{kind}:", ["name", "parameter", "default", "meaning"], rows, note)


def config_table() -> Table:
    """Each shipped config with its description."""
    rows = [
        [name, load_config(str(path)).raw.get("description", "")] for name, path in shipped_configs().items()
    ]
    return Table("configs", "Shipped configs", ["config", "description"], rows)


def catalogue() -> Document:
    """What `falldet list` prints. As CSV it is one table, whose every row names its component."""
    configs, components = config_table(), [component_table(kind, brief=False) for kind in registry.BUILT_IN]
    flat = [["config", name, "", "", text] for name, text in configs.rows]
    for table in components:
        component = ""
        for name, *rest in table.rows:
            component = name or component
            flat.append([table.id, component, *rest])
    return Document([], [configs, *components], Table("all", "", ["kind", *components[0].columns], flat))
