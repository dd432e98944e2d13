"""What features and a classifier learned, as arrays that can be saved without pickle."""

from importlib import import_module
from typing import Any

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.recording import Array

ESTIMATOR_SUFFIX = ".skops"  # of a member that holds a library's estimator instead of a plain array


def learned_state(parts: dict[str, Any]) -> dict[str, Array]:
    """The attributes that end in `_`, keyed as `part.attribute_`. InputError if one needs pickle."""
    arrays: dict[str, Array] = {}
    for part, component in parts.items():
        for name, value in vars(component).items():
            if _is_learned(name):
                arrays |= _encoded(f"{part}.{name}", value)
    return arrays


def restore_state(parts: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Give untrained components what `learned_state` took from trained ones."""
    for key, array in arrays.items():
        part, name, *wrapped = key.split(".")
        if part not in parts or not _is_learned(name):
            raise ValueError(f"it has the stray member {key}")
        vars(parts[part])[name] = _decoded(array) if wrapped else array


def _is_learned(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _encoded(key: str, value: Any) -> dict[str, Array]:
    """Arrays as they are; anything else, such as a library's estimator, in skops's format."""
    if isinstance(value, np.ndarray | np.generic | float | int) and np.asarray(value).dtype != object:
        return {key: np.asarray(value)}
    import skops.io

    try:
        data = np.frombuffer(skops.io.dumps(value), np.uint8)
        _decoded(data)
    except Exception as error:  # each library's objects fail in a way of their own
        is_network = any(base.__module__.startswith("torch") for base in type(value).__mro__)
        remedy = (
            "For a PyTorch network, subclass TorchClassifier"
            if is_network
            else "Keep learned state in arrays"
        )
        raise InputError(f"{key} cannot be saved without pickle ({error}). {remedy}.") from error
    return {key + ESTIMATOR_SUFFIX: data}


def _decoded(array: Array) -> Any:
    import skops.io

    unusual = skops.io.get_untrusted_types(data=array.tobytes())
    if foreign := [name for name in unusual if not _is_library_class(name)]:
        raise ValueError(f"it holds {foreign[0]}, which is no class of scikit-learn or imbalanced-learn")
    return skops.io.loads(array.tobytes(), trusted=unusual)


def _is_library_class(name: str) -> bool:
    module, _, attribute = name.rpartition(".")
    if name == "numpy.dtype":
        return True
    if not module.startswith(("sklearn.", "imblearn.")) or "test" in module or "externals" in module:
        return False
    found = getattr(import_module(module), attribute, None)
    return isinstance(found, type) and found.__module__ == module
