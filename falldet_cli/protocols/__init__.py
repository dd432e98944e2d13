"""How an experiment is judged: the question asked, the folds, and the decision threshold."""
