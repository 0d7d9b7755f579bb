"""The four algorithms as their corrected pseudo-code reads: no rounds, no bounds, no search.

`f` and `feasible` take a list of elements. A coin that cannot lose draws no random number.
"""

import numpy as np


def toss(rng, chance):
    return chance == 1 or rng.random() < chance


def rand_seq(S, C, feasible, rng):
    A = []
    while C:
        C = rng.permutation(sorted(C)).tolist()
        longest = max(j for j in range(len(C) + 1) if feasible(S + A + C[:j]))
        A += C[:longest]
        C = [e for e in C[longest:] if feasible([*S, *A, e])]
    return A


def reaching(f, feasible, S, among, threshold):
    return [e for e in among if e not in S and feasible([*S, e]) and f([*S, e]) - f(S) >= threshold]


def best_gain(f, feasible, V):
    return max((f([e]) - f([]) for e in V if feasible([e])), default=0)


def rand_sampling(f, feasible, V, lam, eps, phi1, rng):
    S, V = [], list(V)
    delta = best_gain(f, feasible, V)
    if delta <= 0:
        return S
    delta0 = lam * delta
    while delta >= delta0:
        X = reaching(f, feasible, S, V, delta)
        while X:
            a = rand_seq(S, X, feasible, rng)
            j = next(
                j
                for j in range(len(a) + 1)
                if len(reaching(f, feasible, S + a[:j], X, delta)) < (1 - eps) * len(X)
            )
            for e in a[:j]:
                if toss(rng, phi1):
                    S.append(e)
                else:
                    V.remove(e)
            X = reaching(f, feasible, S, [e for e in X if e not in a[:j]], delta)
        delta = (1 - eps) * delta
    return S


def rep_sampling(f, feasible, n, p, r, eps, m, phi1, phi2, rng):
    V, found = list(range(n)), []
    for _ in range(m):
        omega = rand_sampling(f, feasible, V, min(eps, eps * (p + 1) / (r + 1)), eps, phi1, rng)
        found += [omega, [e for e in omega if toss(rng, phi2)]]
        V = [e for e in V if e not in omega]
    return max(found, key=f)


def batched_random_greedy(f, feasible, n, r, eps, accept, rng):
    S, U = [], []
    tau = tau_max = best_gain(f, feasible, range(n))
    while tau >= eps * tau_max / r > 0:
        C = reaching(f, feasible, S, [u for u in range(n) if u not in U], tau)
        while C:
            a = rand_seq(S, C, feasible, rng)
            C_j = [reaching(f, feasible, S + a[:j], C, tau) for j in range(len(a) + 1)]
            j = next(j for j in range(1, len(a) + 1) if len(C_j[j]) < len(C) / (1 + eps))
            U += a[:j]
            if toss(rng, accept):
                S, C = S + a[:j], C_j[j]
            else:
                C = [u for u in C if u not in U]
        tau /= 1 + eps
    return S


def fast_omp(data, y, feasible, r, eps, m_over_M, rng):
    data = (data - data.mean(axis=0)) / data.std(axis=0)
    y = y - y.mean()

    def g(S):
        return data.T @ (y - data[:, S] @ np.linalg.lstsq(data[:, S], y)[0])

    def left(S, X, t):
        gradient = g(S)
        return [s for s in X if s not in S and gradient[s] ** 2 >= t and feasible([*S, s])]

    S = []
    while (X := left(S, range(data.shape[1]), 0)) and np.abs(g(S)[X]).max() > 1e-9:
        t = (1 - eps) * m_over_M * np.mean(sorted(g(S)[X] ** 2)[-r:])
        while X:
            if len(left(S, X, t)) < (1 - eps) * len(X):  # j = 0 needs no sequence
                X = left(S, X, t)
                continue
            a = rand_seq(S, X, feasible, rng)
            j = next(
                j for j in range(len(a) + 1) if len(left(S + a[:j], X, t)) < (1 - eps) * len(X)
            )
            S = S + a[:j]
            X = left(S, X, t)
    return S
