"""From a name, or a mapping of a name and parameters, to a component."""

from dataclasses import dataclass
from typing import Any

from falldet_cli.config import plugins, registry
from falldet_cli.config.parameters import REQUIRED, check_keys, parameters, plain
from falldet_cli.errors import InputError, nearest


@dataclass(frozen=True)
class Built:
    """A component, and the mapping that builds it again."""

    component: Any
    resolved: dict[str, Any]  # its name and every parameter, defaults included


def as_mapping(spec: Any, key: str) -> dict[str, Any]:
    """A new mapping with a `name`, from a bare name or a mapping. `key` is its place, for messages."""
    mapping = {"name": spec} if isinstance(spec, str) else spec
    if not isinstance(mapping, dict) or not isinstance(mapping.get("name"), str):
        raise InputError(
            f"{key} must be a name, or a mapping with a 'name' and parameters, not {spec!r:.80}."
        )
    return dict(mapping)


def build(kind: str, spec: Any, key: str | None = None) -> Built:
    """The component that a config names, or InputError with the remedy.

    Args:
        kind: A key of the registry, such as "detector".
        spec: A name, or a mapping of `name` and parameters.
        key: Its place in the config, for messages, if that is not `kind`.

    Example:
        >>> build("detector", {"name": "abbate", "threshold_g": 2.5}).component.threshold_g
        2.5
    """
    key = key or kind
    given = as_mapping(spec, key)
    name = given.pop("name")
    cls = registry.lookup(kind, name)
    if cls is None and kind == "classifier" and not name.islower():
        return _library_classifier(name, given, key)
    if cls is None:
        hint = "If a plug-in adds it, name its file with --plugin. " if kind in plugins.BASES else ""
        raise InputError(f"{key}: unknown {kind} '{name}'. {hint}{nearest(name, registry.names(kind))}")
    return construct(cls, given, key, {"name": name})


def construct(cls: type, given: dict[str, Any], key: str, resolved: dict[str, Any]) -> Built:
    """`cls` from the parameters `given`, each checked against its annotation.

    `key` is its place in the config, for messages. Every parameter is added to `resolved`.
    """
    for name in given.keys() - parameters(cls).keys():
        if cls.__module__.startswith("falldet_plugin") and isinstance(vars(cls).get(name), int | float | str):
            raise InputError(
                f"{key}.{name} is no parameter. Put @dataclass on {cls.__name__}, and give {name} a type."
            )
    check_keys(given, parameters(cls), f"{key}.")
    values = {}
    for name, parameter in parameters(cls).items():
        if name not in given and parameter.default is REQUIRED:
            raise InputError(f"{key}.{name} is missing. {parameter.help or 'It has no default.'}")
        if parameter.is_dataset:
            inner = build("dataset", given[name], f"{key}.{name}")
            values[name], resolved[name] = inner.component, inner.resolved
        else:
            values[name] = (
                parameter.validate(given[name], f"{key}.{name}") if name in given else parameter.default
            )
            resolved[name] = plain(values[name])
    try:
        return Built(cls(**values), resolved)
    except ValueError as error:
        raise InputError(f"{key}: {error}.") from error


def _library_classifier(name: str, given: dict[str, Any], key: str) -> Built:
    from falldet_cli.classifiers.library import LibraryClassifier

    our_keys = parameters(LibraryClassifier).keys() - {"settings"}  # such as scaling and smote
    ours = {word: value for word, value in given.items() if word in our_keys}
    theirs = {word: value for word, value in given.items() if word not in our_keys}
    built = construct(LibraryClassifier, {**ours, "settings": {"name": name, **theirs}}, key, {})
    return Built(built.component, {**built.resolved.pop("settings"), **built.resolved})
