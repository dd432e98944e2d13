"""What a table must say of itself."""

from pathlib import Path

import pytest
from outputs import rows

QUICK = ["--set", "classifier=knn"]


def test_a_run_on_simulated_people_is_not_titled_after_umafall(falldet, small):
    assert falldet("run abbate", small, QUICK).stdout.startswith("abbate: simulated")
    assert "_uma" not in Path("results/abbate_uma_simulated/tables.md").read_text(encoding="utf-8")
    assert "_uma" not in falldet("compare abbate maxpeak", small, QUICK).stdout
    assert "_uma" not in falldet("run abbate maxpeak --format latex", small, QUICK).stdout
    for_programs = rows(falldet("compare abbate maxpeak --format csv", small, QUICK).stdout)
    assert {row["method"] for row in for_programs} == {"abbate_uma", "maxpeak_uma"}


def test_two_configs_of_one_method_keep_their_names(falldet, small):
    printed = falldet("compare abbate_uma abbate_uma_all", small, QUICK).stdout
    assert "abbate_uma: simulated" in printed and "abbate_uma_all: simulated" in printed


@pytest.mark.parametrize(
    ("validation", "same_people"),
    [("{name: kfold, folds: 2}", True), ("holdout", True), ("{name: kfold, folds: 2, grouped: true}", False)],
)
def test_tables_say_when_the_same_people_are_on_both_sides(falldet, small, validation, same_people):
    arguments = [*small, *QUICK, "--set", f"validation={validation}"]
    assert ("SAME PEOPLE are on both sides" in falldet("run abbate", arguments).stdout) == same_people
    page = Path("results/abbate_uma_simulated/tables.md").read_text(encoding="utf-8")
    titles = [line for line in page.splitlines() if line.startswith("###")]
    assert {"same people in training and test" in title for title in titles} == {same_people}
    assert ("same people" in falldet("run abbate --format csv", arguments).stdout) == same_people


def test_a_comparison_names_the_method_that_met_its_test_people(falldet, small):
    falldet("run abbate", small, QUICK)
    falldet("run maxpeak --set validation=kfold --set validation.folds=2", small, QUICK)
    printed = falldet("compare results/abbate_uma results/maxpeak_uma").stdout
    assert "(maxpeak: same people in training and test)" in printed
