"""Test a classifier of your own on devices that it has not met, beside Abbate's network.

    python own_classifier.py               on those of the wrist data sets that are here; takes minutes
    python own_classifier.py --simulated   on SIMULATED people, which is no evidence of accuracy

This file is also a plug-in, and own_classifier.yaml is the experiment. The command line does the same with:

    falldet compare abbate_unseen own_classifier.yaml --plugin own_classifier.py
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import falldet_cli as falldet

SIMULATED = [  # two devices, and the daily life that sets the thresholds
    {"name": "simulated", "participants": 3, "trials": 1, "seed": 1, "rate_hz": 20},
    {"name": "simulated", "participants": 3, "trials": 1, "seed": 2, "rate_hz": 50},
    {"name": "simulated_wear", "wearers": 4, "hours": 1},
]


@dataclass
class Logistic(falldet.Classifier):
    """Logistic regression on standardised features. Put your own model in its place."""

    name = "logistic"
    c: float = 1.0  # a field is a config key

    def fit(self, X, y, groups=None):
        self.model_ = make_pipeline(StandardScaler(), LogisticRegression(C=self.c, class_weight="balanced"))
        self.classes_ = self.model_.fit(X, y).classes_
        return self

    def predict_proba(self, X):
        return self.model_.predict_proba(X)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--simulated", action="store_true", help="use no real data")
    settings = {"dataset": SIMULATED} if parser.parse_args().simulated else {}

    falldet.load_plugin(__file__)
    mine = falldet.run(Path(__file__).with_suffix(".yaml"), settings=settings)
    baseline = falldet.run("abbate_unseen", settings=settings)

    print("Each data set, tested by a model that never met it:")
    columns = ["dataset", "sensitivity", "specificity", "hours", "alarms_per_day"]
    print(mine.frame("datasets")[columns].round(3).to_string(index=False))

    print("\nSensitivity over the data sets and 1 to 16 false alarms a day, paired with the first method:")
    columns = ["tradeoff_sensitivity", "tradeoff_sensitivity_difference", "tradeoff_sensitivity_p"]
    print(falldet.compare(baseline, mine).set_index("method")[columns].round(3).to_string())


if __name__ == "__main__":  # not when falldet loads the file as a plug-in
    try:
        main()
    except falldet.InputError as error:
        raise SystemExit(error) from None
