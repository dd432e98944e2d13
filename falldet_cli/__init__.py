"""falldet: an experiment runner for fall detection with wearable sensors.

The names in `__all__` are public, and docs/python.md describes them. Every submodule is private.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Augmentation", "Classifier", "Cohort", "Dataset", "Detector", "FalldetError", "Features", "InputError",
    "LongDataset", "LongRecording", "Pipeline", "Recording", "Result", "Signal", "TorchClassifier",
    "calibrate", "compare", "detect", "evaluate", "export", "load_dataset", "load_plugin", "read_result",
    "run", "study", "train",
]  # fmt: skip

if TYPE_CHECKING:
    from falldet_cli.api import (
        calibrate,
        compare,
        detect,
        evaluate,
        export,
        load_dataset,
        load_plugin,
        read_result,
        run,
        study,
        train,
    )
    from falldet_cli.classifiers.torch_classifier import TorchClassifier
    from falldet_cli.errors import FalldetError, InputError
    from falldet_cli.pipeline.pipeline import Pipeline
    from falldet_cli.recording import Cohort, LongRecording, Recording, Signal
    from falldet_cli.results.folder import Result
    from falldet_cli.stages import Augmentation, Classifier, Dataset, Detector, Features, LongDataset


def __getattr__(name: str) -> object:
    """A public name is imported when it is first used, which keeps the command line quick to start."""
    from importlib import import_module

    for module in (
        ("errors", "recording", "stages", "classifiers.torch_classifier", "pipeline.pipeline", "api")
        if name in __all__
        else ()
    ):
        if name in (names := vars(import_module(f"{__name__}.{module}"))):
            return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
