import numpy as np
import pytest
from method_samples import blobs
from numpy.testing import assert_allclose
from sklearn import ensemble, neural_network
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

from falldet_cli.classifiers.knn import Knn
from falldet_cli.classifiers.library import LibraryClassifier
from falldet_cli.classifiers.mlp import TOLERANCE, Mlp
from falldet_cli.classifiers.naive_bayes import NaiveBayes
from falldet_cli.classifiers.svm import Svm
from falldet_cli.classifiers.trees import DecisionTree, ExtraTrees, RandomForest
from falldet_cli.errors import InputError
from falldet_cli.signals.folds import participant_folds

PAIRS = {
    "knn": (Knn(smote=None), KNeighborsClassifier(5)),
    "naive_bayes": (NaiveBayes(smote=None), GaussianNB()),
    "decision_tree": (
        DecisionTree(max_depth=3, smote=None),
        DecisionTreeClassifier(max_depth=3, random_state=0),
    ),
    "random_forest": (RandomForest(trees=5, smote=None), ensemble.RandomForestClassifier(5, random_state=0)),
    "extra_trees": (ExtraTrees(trees=5, smote=None), ensemble.ExtraTreesClassifier(5, random_state=0)),
    "library": (LibraryClassifier({"name": "LogisticRegression", "C": 3}), LogisticRegression(C=3)),
    "mlp": (
        Mlp(hidden=4, decay=1.0, smote=None),
        make_pipeline(
            StandardScaler(with_std=False),
            neural_network.MLPClassifier(
                (4,), "tanh", solver="lbfgs", alpha=1, tol=TOLERANCE, random_state=0
            ),
        ),
    ),
}
SIZES = pytest.mark.parametrize("sizes", [(40, 25), (30, 20, 25)], ids=["two classes", "three"])


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """As in a fold. On rows this few, more threads only wait for each other."""
    with threadpool_limits(1):
        yield


@SIZES
@pytest.mark.parametrize("name", PAIRS)
def test_scores_from_arrays_equal_scikit_learns(name, sizes):
    (X, y), (unseen, _), (ours, theirs) = blobs(sizes), blobs(sizes, seed=1), PAIRS[name]
    theirs = make_pipeline(MinMaxScaler(), theirs).fit(X, y + 5)
    assert_allclose(ours.fit(X, y + 5).predict_proba(unseen), theirs.predict_proba(unseen), atol=1e-6)
    assert ours.classes_.tolist() == theirs.classes_.tolist()


@SIZES
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Svm(smote=None), OneVsRestClassifier(SVC(C=10))),
        (LibraryClassifier({"name": "RidgeClassifier"}), RidgeClassifier()),
    ],
)
def test_margins_equal_scikit_learns(ours, theirs, sizes):
    (X, y), (unseen, _) = blobs(sizes), blobs(sizes, seed=1)
    margins = make_pipeline(MinMaxScaler(), theirs).fit(X, y).decision_function(unseen)
    margins = margins[:, None] if margins.ndim == 1 else margins[:, 1:] - margins[:, :1]
    logs = np.log(ours.fit(X, y).predict_proba(unseen))
    assert_allclose(logs[:, 1:] - logs[:, :1], margins, atol=1e-5)


def test_smote_brings_each_class_to_500():
    X, y = blobs((700, 20, 500))
    rows, labels = Knn(scaling="none").prepare(X, y)
    assert np.bincount(labels).tolist() == [500, 500, 500]
    large, small = ({*map(tuple, rows[labels == c])} for c in (0, 1))
    assert len(large) == 500 and large < {*map(tuple, X[y == 0])}
    assert len(small) == 500 and small > {*map(tuple, X[y == 1])}


def test_smote_draws_new_rows_between_neighbours():
    X, y = np.array([[0.0, 0], [1, 2], [5, 0], [6, 0], [7, 0]]), np.array([1, 1, 0, 0, 0])
    rows, labels = Knn(scaling="none").prepare(X, y)
    across, up = rows[labels == 1].T
    assert_allclose(up, 2 * across)
    assert (across.min(), across.max()) == (0, 1)


def test_a_class_of_one_row_is_repeated():
    assert np.bincount(Knn().prepare(*blobs((30, 1)))[1]).tolist() == [500, 500]


@pytest.mark.parametrize("pca", [2, 0.6])
@pytest.mark.parametrize(("scaling", "scaler"), [("minmax", MinMaxScaler()), ("standard", StandardScaler())])
def test_scaling_and_pca_equal_scikit_learns(scaling, scaler, pca):
    (X, y), (unseen, _) = blobs((30, 30)), blobs((30, 30), spread=3, seed=1)
    X[:, 3] = 7  # a constant column has no scale
    theirs = make_pipeline(scaler, PCA(pca), GaussianNB()).fit(X, y)
    ours = NaiveBayes(scaling=scaling, pca=pca, smote=None).fit(X, y)
    assert_allclose(ours.predict_proba(unseen), theirs.predict_proba(unseen), atol=1e-9)


def test_more_components_than_features_are_refused():
    with pytest.raises(InputError, match="at most 4 components"):
        Knn(pca=5).fit(*blobs((10, 10)))


@pytest.mark.parametrize("hidden", [(1, 8), (8, 1)])
def test_the_search_finds_the_network_that_the_task_needs(hidden):
    X = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    y = (X[:, 0] * X[:, 1] > 0).astype(int)  # beyond a single unit
    model = Mlp(hidden=hidden, decay=(1000.0, 0.01), scaling="standard", smote=None)
    assert model.fit(X, y, np.arange(200) % 5).summary() == {"hidden": 8, "decay": 0.01}
    assert (model.predict(X) == y).mean() > 0.9


def test_equal_errors_brings_sensitivity_and_specificity_together():
    (X, y), (unseen, truth) = blobs((600, 100), spread=1.5), blobs((2000, 2000), spread=1.5, seed=1)

    def gap(**settings):
        right = Mlp(hidden=2, decay=1.0, smote=None, **settings).fit(X, y).predict(unseen) == truth
        return abs(right[truth == 1].mean() - right[truth == 0].mean())

    assert gap(equal_errors=True) < 0.1 < 0.3 < gap()


def test_the_network_trains_where_no_search_is_possible():
    assert Mlp(equal_errors=True, smote=20).fit(*blobs((10, 1))).summary() == {"hidden": 5, "decay": 0.1}


def test_inner_folds_keep_participants_whole_and_share_out_the_falls():
    people, labels = np.repeat(np.arange(4), 3), np.array([1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0])
    assert [np.unique(people[held]).tolist() for held in participant_folds(labels, people, 2)] == [
        [0, 1],
        [2, 3],
    ]
    alone = participant_folds(labels, np.zeros(12), 2)
    assert [(held.sum(), labels[held].sum()) for held in alone] == [(6, 1), (6, 1)]
