"""Any classifier of scikit-learn or imbalanced-learn, by its class name.

Names are looked up in those libraries' own lists of estimators, so a config cannot import anything else.
"""

import inspect
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from falldet_cli.classifiers.prepared import Prepared, logits_of, softmax
from falldet_cli.errors import InputError, nearest
from falldet_cli.recording import Array
from falldet_cli.stages import Count


@cache
def known() -> dict[str, Any]:
    """The two libraries' classifiers, by class name."""
    from imblearn import ensemble
    from sklearn.utils import all_estimators

    return dict(all_estimators("classifier")) | {name: getattr(ensemble, name) for name in ensemble.__all__}


def instantiate(settings: dict[str, Any], seed: int) -> Any:
    """The unfitted estimator that `settings` describe: its `name` and its own parameters.

    `seed` is its `random_state` unless that is given. Raises ValueError for a wrong name, key or value.

    >>> instantiate({"name": "LogisticRegression", "C": 3}, seed=0)
    LogisticRegression(C=3, random_state=0)
    """
    given = dict(settings)
    name = str(given.pop("name"))
    library, _, short = name.rpartition(".")
    package, *_ = library.split(".")
    if short not in known() or package not in ("", "sklearn", "imblearn"):
        suggestion, *_all_names = nearest(short, known()).split(" Valid")
        raise ValueError(
            f"'{name}' is no classifier of scikit-learn or imbalanced-learn. "
            f"{suggestion} Other code comes in through --plugin"
        )
    valid = inspect.signature(known()[short]).parameters
    for key, value in given.items():
        if key not in valid:
            raise ValueError(f"unknown key '{key}' for {short}. {nearest(key, valid).rstrip('.')}")
        given[key] = _argument(value, seed)
    if "random_state" in valid:
        given.setdefault("random_state", seed)
    try:
        estimator = known()[short](**given)
        getattr(estimator, "_validate_params", lambda: None)()
    except TypeError as error:
        raise ValueError(str(error).rstrip(".")) from error
    return estimator


def _argument(value: Any, seed: int) -> Any:
    """Estimators inside estimators are written like the outer one."""
    if isinstance(value, dict) and "name" in value:
        return instantiate(value, seed)
    if isinstance(value, list):
        return [tuple(_argument(v, seed)) if isinstance(v, list) else _argument(v, seed) for v in value]
    return value


@dataclass(eq=False)
class LibraryClassifier(Prepared):
    """A library's estimator behind our scaling. `settings` are those of `instantiate`."""

    settings: dict[str, Any]
    smote: Count | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        instantiate(self.settings, self.random_state)

    def learn(self, X: Array, y: Array) -> None:
        try:
            self.estimator_ = instantiate(self.settings, self.random_state).fit(X, y)
        except (ValueError, TypeError) as error:
            raise InputError(f"classifier: {self.settings['name']} cannot be trained: {error}") from error

    def scores(self, X: Array) -> Array:
        try:
            return estimator_scores(self.estimator_, X)
        except ValueError as error:
            raise InputError(f"classifier: {self.settings['name']} cannot predict: {error}") from error


def estimator_scores(estimator: Any, X: Array) -> Array:
    """A score for each class: the probability, or else from the margin, or else 1 for the answer."""
    if probabilities := getattr(estimator, "predict_proba", None):  # as scikit-learn's protocol says to ask
        return probabilities(X)
    if margins := getattr(estimator, "decision_function", None):
        return softmax(logits_of(margins(X)))
    return (estimator.predict(X)[:, None] == estimator.classes_).astype(float)
