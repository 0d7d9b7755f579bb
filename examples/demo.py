"""Summarise images and select features on Ray actors: four low-adaptivity methods beside greedy."""

from sklearn.datasets import load_digits, make_regression

import adaptive_engine as ae
from adaptive_engine import oracles


def table(engine, title, objective, constraint, algorithms, **options):
    print(f"\n{title}")
    print(f"  {'algorithm':<22}{'picks':>6}{'value':>11}{'rounds':>8}{'queries':>10}{'seconds':>9}")
    for algorithm in algorithms:
        result = engine.maximize(objective, constraint, algorithm=algorithm, **options)
        profile = result.profile
        print(
            f"  {algorithm:<22}{len(result.selected):>6}{result.value:>11.4f}"
            f"{profile.objective_rounds:>8,}{profile.objective_queries:>10,}{profile.seconds:>9.2f}"
        )
    return profile


def main():
    images, digits = load_digits(return_X_y=True)
    X, y = make_regression(1000, 5000, n_informative=150, noise=100, random_state=0)
    with ae.Engine(backend="ray") as engine:
        table(
            engine,
            "Summarise scikit-learn's 1,797 digit images: up to 300, at most 32 of a digit",
            oracles.FacilityLocation(images, metric="rbf", gamma=0.001),
            oracles.Cardinality(300) & oracles.GroupCaps(digits, 32),
            ["greedy", "auto", "rep-sampling", "batched-random-greedy", "rand-seq"],
        )
        profile = table(
            engine,
            "Select 150 of 5,000 features of a generated regression; the value is R squared",
            oracles.LeastSquares(X, y),
            150,
            ["greedy", "omp", "fast-omp", "rand-seq"],
        )
    print(f"\nRounds and queries are the objective's, answered by {profile.workers} Ray actors.")
    print("Seconds leave out Ray's start. rand-seq is the random baseline.")


if __name__ == "__main__":
    main()
