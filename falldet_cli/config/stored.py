"""A config that an earlier version stored, as this version reads it."""

from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.parameters import REQUIRED, parameters, plain


def same_config(stored: dict[str, Any], resolved: dict[str, Any]) -> bool:
    """Whether two resolved configs describe one experiment, whatever their descriptions say.

    A parameter that a component gained later has its old behaviour as its default, so a config that
    lacks the parameter equals one that gives that default.
    """
    return not differing_keys(stored, resolved)


def differing_keys(stored: dict[str, Any], resolved: dict[str, Any]) -> list[str]:
    """Return the top-level keys, such as `detector`, in which two resolved configs differ."""
    old, new = _completed(stored), _completed(resolved)
    return [key for key in old | new if old.get(key) != new.get(key)]


def _completed(config: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _with_defaults(key, value) if key in registry.BUILT_IN else value
        for key, value in config.items()
        if key != "description" and value is not None
    }


def _with_defaults(kind: str, spec: Any) -> Any:
    if isinstance(spec, list):
        return [_with_defaults(kind, item) for item in spec]
    cls = registry.lookup(kind, spec["name"])
    if cls is None and kind == "classifier" and not spec["name"].islower():
        from falldet_cli.classifiers.library import LibraryClassifier

        cls = LibraryClassifier
    if cls is None:  # a plug-in that is not loaded
        return spec
    completed = dict(spec)
    for name, parameter in parameters(cls).items():
        if parameter.is_dataset and spec.get(name):
            completed[name] = _with_defaults("dataset", spec[name])
        elif parameter.default is not REQUIRED:
            completed.setdefault(name, plain(parameter.default))
    return completed
