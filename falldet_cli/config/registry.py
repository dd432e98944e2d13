"""Every component that a config can name. A class is imported only when it is used."""

from importlib import import_module
from typing import Any

BUILT_IN = {
    "dataset": {
        "umafall": "datasets.umafall:UmaFall",
        "wedafall": "datasets.wedafall:WedaFall",
        "sisfall": "datasets.sisfall:SisFall",
        "ucifall": "datasets.ucifall:UciFall",
        "fallalld": "datasets.fallalld:FallAllD",
        "bits2": "datasets.bits2:Bits2",
        "localization": "datasets.localization:Localization",
        "dailylife": "datasets.dailylife:DailyLife",
        "capture24": "datasets.capture24:Capture24",
        "ichi14": "datasets.ichi14:Ichi14",
        "sphere": "datasets.sphere:Sphere",
        "dsads": "datasets.dsads:Dsads",
        "csv": "datasets.own:OwnFiles",
        "wear": "datasets.wear:WearFolder",
        "falls_study": "datasets.study:StudyFolder",
        "simulated": "datasets.simulated:Simulated",
        "simulated_wear": "datasets.simulated_wear:SimulatedWear",
    },
    "detector": {
        "abbate": "detectors.abbate:Abbate",
        "maxpeak": "detectors.maxpeak:MaxPeak",
        "strongest_peak": "detectors.strongest_peak:StrongestPeak",
        "sliding_window": "detectors.sliding_window:SlidingWindow",
        "momot": "detectors.momot:Momot",
        "height_drop": "detectors.height_drop:HeightDrop",
        "impact": "detectors.impact:Impact",
        "jolt": "detectors.jolt:Jolt",
    },
    "features": {
        "abbate": "features.abbate:AbbateFeatures",
        "before_after": "features.before_after:BeforeAfter",
        "signatures": "features.signatures:Signatures",
        "raw_window": "features.raw_window:RawWindow",
        "tag_motion": "features.tag_motion:TagMotion",
        "multiphase": "features.multiphase:Multiphase",
        "invariant": "features.invariant:Invariant",
    },
    "classifier": {
        "mlp": "classifiers.mlp:Mlp",
        "svm": "classifiers.svm:Svm",
        "knn": "classifiers.knn:Knn",
        "naive_bayes": "classifiers.naive_bayes:NaiveBayes",
        "decision_tree": "classifiers.trees:DecisionTree",
        "random_forest": "classifiers.trees:RandomForest",
        "extra_trees": "classifiers.trees:ExtraTrees",
        "committee": "classifiers.committee:Committee",
        "ta": "classifiers.ando:Ta",
        "ata": "classifiers.ando:Ata",
        "posture": "classifiers.ando:Posture",
        "cnn_lstm": "classifiers.cnn_lstm:CnnLstm",
        "wristnet": "classifiers.wristnet:WristNet",
    },
    "augmentation": {
        "merge": "augmentation.merge:Merge",
        "device": "augmentation.device:Device",
        "splice": "augmentation.splice:Splice",
    },
    "task": {
        "falls": "protocols.tasks:Falls",
        "direction": "protocols.tasks:Direction",
        "events": "protocols.tasks:Events",
    },
    "threshold": {
        "fixed": "protocols.thresholds:Fixed",
        "balanced_accuracy": "protocols.thresholds:BalancedAccuracy",
        "sensitivity": "protocols.thresholds:Sensitivity",
        "false_alarms": "protocols.thresholds:FalseAlarms",
    },
    "validation": {
        "leave_one_participant_out": "protocols.splits:LeaveOneParticipantOut",
        "leave_one_dataset_out": "protocols.splits:LeaveOneDatasetOut",
        "kfold": "protocols.splits:KFold",
        "holdout": "protocols.splits:Holdout",
        "nested": "protocols.splits:Nested",
        "cross_dataset": "protocols.splits:CrossDataset",
    },
}

added: dict[str, dict[str, type]] = {kind: {} for kind in BUILT_IN}  # by plug-ins


def names(kind: str) -> list[str]:
    """The components of a kind, such as "detector": the built-in ones, then those of plug-ins."""
    return [*BUILT_IN[kind], *added[kind]]


def lookup(kind: str, name: str) -> type | None:
    """The class of a component, or None if there is none of that kind and name."""
    if name in BUILT_IN[kind]:
        module, attribute = BUILT_IN[kind][name].split(":")
        return getattr(import_module(f"falldet_cli.{module}"), attribute)
    return added[kind].get(name)


def components(kind: str) -> dict[str, Any]:
    """Every class of a kind, by name. This imports them all."""
    return {name: cls for name in names(kind) if (cls := lookup(kind, name))}
