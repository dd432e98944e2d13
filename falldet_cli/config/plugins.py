"""Users' own components, from `--plugin` files and installed packages' entry points."""

import hashlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from falldet_cli.classifiers.torch_classifier import TorchClassifier
from falldet_cli.config import registry
from falldet_cli.errors import InputError
from falldet_cli.stages import Augmentation, Classifier, Dataset, Detector, Features

GROUP = "falldet.plugins"
HINTS = {
    "read-only": "A signal is shared, so change a copy of it: signal.values.copy().",
    "No module named": "A module beside the plug-in must be imported at the top of the file.",
}
BASES = {  # each with the methods that a plug-in must define
    "dataset": (Dataset, ["load"]),
    "detector": (Detector, ["find"]),
    "features": (Features, ["extract"]),
    "classifier": (Classifier, ["fit", "predict_proba"]),
    "augmentation": (Augmentation, ["plan"]),
}


@dataclass(frozen=True)
class Source:
    """Where a plug-in's component comes from. `digest` is a hash of `files`."""

    origin: str  # a file's path, or a module's name
    files: list[Path]  # those whose edits change the component
    digest: str


loaded: dict[tuple[str, str], Source] = {}  # by kind and name


def load_plugins(files: Iterable[str | Path] = ()) -> None:
    """Add the components of installed packages, and of these `--plugin` files, to the registry."""
    _load_installed()
    for file in files:
        _load_file(Path(file).resolve())


def versions(resolved: dict[str, Any]) -> dict[str, str]:
    """A hash of the source of each plug-in that a resolved config uses."""
    specs = [(kind, resolved[kind]) for kind in BASES] + [("dataset", resolved["validation"].get("test"))]
    for key, values in (resolved.get("tune") or {}).items():
        if (kind := key.removesuffix(".name")) in BASES:
            specs.append((kind, [{"name": value} if isinstance(value, str) else value for value in values]))
    digests = {}
    for kind, spec in specs:
        for component in spec if isinstance(spec, list) else [spec]:
            if component and (source := loaded.get((kind, component["name"]))):
                digests[f"{kind} {component['name']}"] = source.digest
    return digests


def identity(resolved: dict[str, Any], kinds: Iterable[str]) -> list[Any]:
    """Return all that decides what these components of a resolved config do: their keys and their source."""
    return [(spec, digest_of(kind, spec["name"])) for kind in kinds if (spec := resolved[kind])]


def digest_of(kind: str, name: str) -> str:
    """Return the hash of a plug-in's source. A built-in component has none."""
    return source.digest if (source := loaded.get((kind, name))) else ""


@cache
def _entry_points(_search_path: tuple[str, ...]) -> EntryPoints:
    return entry_points(group=GROUP)


def _load_installed() -> None:
    for entry in _entry_points(tuple(sys.path)):
        try:
            module = importlib.import_module(entry.module)
        except Exception as error:
            raise InputError(
                f"The installed plug-in {entry.value} fails: {error!r}. Mend or remove it."
            ) from error
        top = sys.modules[entry.module.partition(".")[0]]
        files = [file for folder in getattr(top, "__path__", ()) for file in Path(folder).rglob("*.py")]
        _register(module, entry.module, files or [Path(inspect.getfile(module))])


def _load_file(path: Path) -> None:
    import cloudpickle

    if not path.is_file():
        raise InputError(f"--plugin {path}: there is no such file.")
    module = ModuleType("falldet_plugin_" + re.sub(r"\W", "_", path.stem))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    known = set(sys.modules)
    sys.path.insert(0, str(path.parent))
    try:
        # Compiled afresh: Python's own cache misses an edit of equal length within one second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        raise InputError(failure(error, [path]) or f"{path}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
    files = {name: getattr(sys.modules[name], "__file__", None) for name in set(sys.modules) - known}
    beside = {name: Path(file) for name, file in files.items() if file and _is_beside(name, Path(file), path)}
    for name in (module.__name__, *beside):
        cloudpickle.register_pickle_by_value(sys.modules[name])  # workers need not have the files
        # pickle credits what names no module, such as a SciPy ufunc, to the first module that holds it.
        # So the plug-in must come after the libraries that it has imported.
        sys.modules[name] = sys.modules.pop(name)
    _register(module, str(path), [path, *beside.values()])


def _is_beside(name: str, file: Path, plugin: Path) -> bool:
    top = plugin.parent / name.partition(".")[0]
    return file == top.with_suffix(".py") or (file.is_relative_to(top) and not name.startswith("falldet_cli"))


def _register(module: ModuleType, origin: str, files: list[Path]) -> None:
    found: list[tuple[str, Any]] = [
        (kind, cls)
        for cls in vars(module).values()
        for kind, (base, _) in BASES.items()
        if inspect.isclass(cls) and issubclass(cls, base) and isinstance(vars(cls).get("name"), str)
    ]
    if not found:
        raise InputError(
            f"{origin} adds nothing. A component is a subclass of falldet_cli's Detector, Features, "
            'Classifier, Augmentation or Dataset with a line such as name = "mine".'
        )
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]
    for kind, cls in found:
        key = kind, cls.name
        if not re.fullmatch(r"[\w-]+", cls.name):
            raise InputError(f"{origin}: the name {cls.name!r} must be letters, digits, _ and - only.")
        if cls.name in registry.BUILT_IN[kind] or (key in loaded and loaded[key].origin != origin):
            raise InputError(f"{origin}: there is already a {kind} named '{cls.name}'. Choose another name.")
        _check_methods(cls, kind, origin)
        registry.added[kind][cls.name], loaded[key] = cls, Source(origin, files, digest)


def _check_methods(cls: Any, kind: str, origin: str) -> None:
    if kind == "classifier" and getattr(getattr(cls, "__dataclass_params__", None), "frozen", False):
        raise InputError(f"{origin}: {cls.name} is a classifier, which learns. Remove frozen=True.")
    base, names = (TorchClassifier, ["network"]) if issubclass(cls, TorchClassifier) else BASES[kind]
    for name in names:
        expected, method = getattr(base, name), getattr(cls, name)
        arguments = list(inspect.signature(expected).parameters)
        try:
            inspect.signature(method).bind(*arguments)
        except TypeError:
            method = expected
        if method is expected:
            raise InputError(f"{origin}: {cls.__name__} must define {name}({', '.join(arguments)}).")


def failure(error: BaseException, files: Iterable[Path] | None = None) -> str | None:
    """One line on an exception that passed through a plug-in's code, or None if it did not."""
    names = {str(file) for file in files or (f for source in loaded.values() for f in source.files)}
    places = [(frame.filename, str(frame.lineno)) for frame in traceback.extract_tb(error.__traceback__)]
    places += re.findall(r'File "(.+)", line (\d+)', str(error.__cause__ or ""))  # raised in a worker
    if ours := [f"{file}, line {line}" for file, line in places if file in names]:
        hint = next((f". {hint}" for words, hint in HINTS.items() if words in str(error)), "")
        return f"{ours[-1]}: {type(error).__name__}: {error}{hint}"
    return None
