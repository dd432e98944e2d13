"""A decision tree and forests of them."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from falldet_cli.classifiers.prepared import Prepared
from falldet_cli.recording import Array
from falldet_cli.stages import Count


@dataclass(eq=False)
class DecisionTree(Prepared):
    """One decision tree."""

    max_depth: Annotated[Count | None, "no limit by default"] = None
    min_leaf: Annotated[Count, "the fewest training rows in a leaf"] = 1

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        from sklearn.tree import DecisionTreeClassifier

        return [DecisionTreeClassifier(**settings).fit(X, y)]

    def learn(self, X: Array, y: Array) -> None:
        """Lay all trees' nodes end to end. A leaf's children are 0."""
        grown = self.grow(
            X, y, max_depth=self.max_depth, min_samples_leaf=self.min_leaf, random_state=self.random_state
        )
        trees = [estimator.tree_ for estimator in grown]
        self.roots_ = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
        children = [np.column_stack([tree.children_left, tree.children_right]) for tree in trees]
        self.children_ = np.concatenate(
            [np.where(pair < 0, 0, pair + root) for pair, root in zip(children, self.roots_, strict=True)]
        )
        self.feature_ = np.concatenate([tree.feature.clip(0) for tree in trees])
        self.threshold_ = np.concatenate([tree.threshold for tree in trees])
        self.shares_ = np.concatenate([tree.value[:, 0] for tree in trees])

    def scores(self, X: Array) -> Array:
        X = np.ascontiguousarray(X, np.float32)  # as scikit-learn compares them
        node = np.tile(self.roots_, len(X))
        row = np.repeat(np.arange(len(X)) * X.shape[1], len(self.roots_))  # where it starts in X, flattened
        moving = np.arange(len(node))
        while len(moving):
            here = node[moving]
            right = X.take(row.take(moving) + self.feature_.take(here)) > self.threshold_.take(here)
            child = self.children_.take(2 * here + right)
            onward = np.flatnonzero(child > here)  # children follow their parent, so every walk ends
            moving = moving.take(onward)
            node[moving] = child.take(onward)
        return self.shares_.take(node, axis=0).reshape(len(X), len(self.roots_), -1).mean(axis=1)


@dataclass(eq=False)
class RandomForest(DecisionTree):
    """Trees on bootstrap samples."""

    trees: Annotated[Count, "how many"] = 100

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(self.trees, **settings).fit(X, y).estimators_


@dataclass(eq=False)
class ExtraTrees(RandomForest):
    """Trees with random cuts."""

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        from sklearn.ensemble import ExtraTreesClassifier

        return ExtraTreesClassifier(self.trees, **settings).fit(X, y).estimators_
