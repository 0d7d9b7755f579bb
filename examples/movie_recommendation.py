"""Recommend films that represent three genres without repeating each other, under genre caps.

Two experiments: Han et al. (2021), section 7.1, and Harshaw, Kazemi, Feldman and Karbasi (2022),
section 5.1. FOLDER is a MovieLens download, with ratings.csv and movies.csv.
"""

import _shared as shared
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import svds
from scipy.spatial.distance import cdist

from adaptive_engine import oracles

GENRES = ["Adventure", "Animation", "Fantasy"]
RANK = 25


def generated_movies(n, users=300):
    rng = np.random.default_rng(0)
    member = rng.random((n, 3)) < [0.5, 0.3, 0.35]
    traits = np.hstack([member, rng.normal(0, 0.4, (n, 8))])
    liking = rng.normal(3.3, 0.5, (n, 1)) + traits @ rng.normal(0, 0.6, (11, users))
    movie, user = np.nonzero(rng.random((n, users)) < 0.15)
    stars = liking[movie, user].round().clip(1, 5)
    genres = ["|".join(np.compress(row, GENRES)) or "Drama" for row in member]
    return (
        pd.DataFrame({"title": [f"Film {i}" for i in range(n)], "genres": genres}),
        pd.DataFrame({"movieId": movie, "userId": user, "rating": stars}),
    )


def read_movies(folder):
    movies = pd.read_csv(folder / "movies.csv", index_col="movieId")
    return movies, pd.read_csv(folder / "ratings.csv")


def factorised(movies, ratings):
    """Each film's mean rating, and its vector in a low-rank fit of the ratings around that."""
    ratings = ratings[ratings["movieId"].isin(movies.index)]
    stars = ratings.groupby("movieId")["rating"]
    # Five average ratings more, or a film that one person loved would lead the list.
    means = (stars.sum() + 5 * ratings["rating"].mean()) / (stars.count() + 5)
    entries = movies.index.get_indexer(ratings["movieId"]), pd.factorize(ratings["userId"])[0]
    residuals = sparse.csr_array((ratings["rating"] - ratings["movieId"].map(means), entries))
    films, weights, users = svds(residuals, RANK, random_state=0)
    return means[movies.index].to_numpy(), films * weights, users


def main():
    parser = shared.parser(__doc__, __file__)
    folder = shared.folder_with("ratings.csv", "movies.csv")
    parser.add_argument("folder", nargs="?", type=folder, metavar="FOLDER")
    parser.add_argument(
        "--all-thresholds", action="store_true", help="also run FANTOM at every density"
    )
    args = parser.parse_args()
    movies, ratings = (
        read_movies(args.folder) if args.folder else generated_movies(100 if args.small else 1200)
    )
    wanted = movies["genres"].str.contains("|".join(GENRES))
    movies = movies[wanted & movies.index.isin(ratings["movieId"])]
    genres = np.column_stack([movies["genres"].str.contains(genre) for genre in GENRES])
    source = args.folder or "generated ratings"
    print(f"Data: {len(movies):,} films of {', '.join(GENRES)}, from {source}")
    means, vectors, users = factorised(movies, ratings)
    seeds = 1 if args.small else 10

    cut = oracles.GraphCut(np.exp(-0.2 * cdist(vectors, vectors)))
    entries = {
        **shared.lazily("random-multi-greedy", "repeated-greedy"),
        **shared.named("repeated-greedy", "twin-greedy-fast", "fast-sgs", "auto"),
    }
    many = shared.measure(
        cut, oracles.Cardinality(20) & oracles.GroupCaps(genres, 10), entries, seeds
    )
    shared.print_table("Han et al.: up to 20 films, 10 a genre", many)

    predicted = (means[:, None] + vectors @ users[:, :1000]).clip(0.5, 5)
    cut = oracles.GraphCut(predicted @ predicted.T / predicted.shape[1], penalty=0.9)
    samples = {
        "sample-greedy, best of 4": {"algorithm": "sample-greedy", "repeats": 4, "lazy": True},
        **shared.named("sample-greedy", lazy=True),
    }
    rivals = shared.named("repeated-greedy", "fantom", lazy=True) | shared.named("lazy-greedy")
    for cap in (1, 3):
        caps = oracles.GroupCaps(genres, cap)
        few = shared.measure(cut, oracles.Cardinality(10) & caps, samples, seeds)
        few |= shared.measure(cut, oracles.Cardinality(10) & caps, rivals)
        if args.all_thresholds:  # FANTOM needs them only if there is a knapsack, so give it one
            size_as_cost = oracles.Knapsack(np.ones(len(movies)), 10)
            entry = {"fantom, all thresholds": rivals["fantom"]}
            few |= shared.measure(cut, size_as_cost & caps, entry)
        shared.print_table(f"Harshaw et al.: up to 10 films, {cap} a genre; all run lazily", few)

    picks = few["sample-greedy, best of 4"].result.selected
    with shared.picture(args.picture, 2.2, 4.5, 4.5) as (films, values, queries):
        film, genre = np.nonzero(genres[picks])
        films.scatter(genre, film, s=130, c=np.take(shared.COLOURS, genre))
        films.set_yticks(range(len(picks)), movies["title"].iloc[picks].str.slice(0, 40))
        films.set_xticks(range(3), GENRES, rotation=30)
        films.set(title="The best of 4 samples", xlim=(-0.5, 2.5), ylim=(len(picks) - 0.5, -0.5))
        shared.draw_bars(values, few, "value", "Value, at 3 films a genre")
        shared.draw_bars(queries, few, "queries", "Queries")
        queries.set_yticks([])


if __name__ == "__main__":
    main()
