"""A decision tree and forests of them, grown by scikit-learn.

References:
- L. Breiman, Random forests, Machine Learning, 2001.
- P. Geurts, D. Ernst and L. Wehenkel, Extremely randomized trees, Machine Learning, 2006.
"""

from dataclasses import dataclass
from typing import Annotated, Any

from falldet_cli.classifiers.forest import Forest
from falldet_cli.classifiers.prepared import Prepared
from falldet_cli.recording import Array
from falldet_cli.stages import Count


@dataclass(eq=False)
class Trees(Prepared):
    """What the classifiers made only of trees share. They differ in how they `grow` them."""

    max_depth: Annotated[Count | None, "A tree is at most this deep. By default there is no limit."] = None
    min_leaf: Annotated[Count, "A leaf has at least this many training rows."] = 1

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        """scikit-learn's tree classifiers, made with `settings` and fitted."""
        raise NotImplementedError

    def learn(self, X: Array, y: Array) -> None:
        grown = self.grow(
            X, y, max_depth=self.max_depth, min_samples_leaf=self.min_leaf, random_state=self.random_state
        )
        self.roots_, self.children_, self.feature_, self.threshold_, self.shares_ = Forest.of(grown)

    def scores(self, X: Array) -> Array:
        return Forest(self.roots_, self.children_, self.feature_, self.threshold_, self.shares_).scores(X)


@dataclass(eq=False)
class DecisionTree(Trees):
    """Grows one decision tree."""

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        from sklearn.tree import DecisionTreeClassifier

        return [DecisionTreeClassifier(**settings).fit(X, y)]


@dataclass(eq=False)
class RandomForest(Trees):
    """Grows trees on bootstrap samples."""

    trees: Annotated[Count, "There are this many trees."] = 100

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(self.trees, **settings).fit(X, y).estimators_


@dataclass(eq=False)
class ExtraTrees(Trees):
    """Grows trees with random cuts."""

    trees: Annotated[Count, "There are this many trees."] = 100

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        from sklearn.ensemble import ExtraTreesClassifier

        return ExtraTreesClassifier(self.trees, **settings).fit(X, y).estimators_
