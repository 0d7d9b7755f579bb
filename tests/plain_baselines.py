"""The baselines as their pseudo-code has them: values only, nothing remembered, no batches.

Each takes an `Instance` and a generator of random numbers, and draws as the library does.
"""

import functools
import itertools
import math

import numpy as np
from transcriptions import rand_seq


class Instance:
    def __init__(self, objective, system, costs):
        """`costs` has a row for each knapsack, whose budget is 1."""
        self.n, self.monotone, self.costs, self.d = (
            objective.n,
            objective.monotone,
            costs,
            len(costs),
        )
        self.p, self.extendible = system.p, system.kind != "system"
        self._value = functools.cache(lambda S: objective.value(S))
        self._independent = functools.cache(lambda S: system.is_feasible(S))
        self.V = [u for u in range(self.n) if self.feasible([u])]
        self.top = self.best([[u] for u in self.V])
        self.delta = self.f(self.top)

    def f(self, S):
        return self._value(frozenset(S))

    def gain(self, u, S):
        return self.f([*S, u]) - self.f(S)

    def c(self, S):
        return self.costs[:, S].sum()

    def independent(self, S):
        return self._independent(frozenset(S))

    def fits(self, S):
        return (self.costs[:, S].sum(axis=1) <= 1).all()

    def feasible(self, S):
        return self.independent(S) and self.fits(S)

    def best(self, sets):
        return max(sets, key=self.f)

    def passes(self, u, S, least):
        return u not in S and self.independent([*S, u]) and 0 < self.gain(u, S) >= least


def steps(first, factor, goes_on):
    while goes_on(first):
        yield first
        first *= factor


def greedy(x, W, rho=0, cost=lambda u: 1):
    S = []
    while C := [u for u in W if x.passes(u, S, rho * x.c([u])) and x.fits([*S, u])]:
        S.append(max(C, key=lambda u: x.gain(u, S) / cost(u)))
    return S


def stochastic_greedy(x, rng, epsilon=0.1):
    S, left = [], list(range(x.n))
    for _ in range(x.r):
        size = min(math.ceil(x.n / x.r * math.log(1 / epsilon)), len(left))
        sample = sorted(left[at] for at in rng.choice(len(left), size, replace=False))
        u = max(sample, key=lambda u: x.gain(u, S))
        if x.gain(u, S) > 0:
            S.append(u)
            left[left.index(u)] = left[-1]
            left.pop()
    return S


def random_greedy(x, rng):
    S = []
    for _ in range(x.r):
        listed = sorted((u for u in x.V if x.passes(u, S, 0)), key=lambda u: -x.gain(u, S))
        S += listed[(i := rng.integers(x.r)) : i + 1]
    return S


def density_greedy(x, rng, lazy=False):
    return x.best([greedy(x, x.V, cost=lambda u: x.c([u])), x.top])


def k_greedy(x, rng, lazy=False):
    X = [u for u in x.V if x.costs[:, u].max() <= 1 / x.d]
    return x.best([greedy(x, X, cost=lambda u: x.costs[:, u].max()), x.top])


def double_greedy(x, rng, randomised=True, W=None):
    W = range(x.n) if W is None else W
    X, Y = [], set(W)
    for u in W:
        a, b = x.gain(u, X), x.f(Y - {u}) - x.f(Y)
        if randomised:
            a, b = max(a, 0), max(b, 0)
        if rng.random() <= (a / (a + b) if a + b else 1) if randomised else a >= b:
            X.append(u)
        else:
            Y.remove(u)
    return X


def sample_greedy(x, rng, repeats=1, lazy=False):
    samples = [np.flatnonzero(rng.random(x.n) < 1 / (x.p + 1)).tolist() for _ in range(repeats)]
    return x.best([greedy(x, W) for W in samples])


def greedi(x, rng, parts=None, lazy=False):
    m = parts or math.ceil(math.sqrt(x.n / x.r))
    part = rng.integers(m, size=x.n)
    found = [greedy(x, [u for u in x.V if part[u] == i]) for i in range(m)]
    return x.best([greedy(x, sorted(itertools.chain(*found))), *found])


def _repeated(x, rhos, sets):
    found = []
    for rho in rhos:
        W = x.V
        for _ in range(sets):
            found.append(S := greedy(x, W, rho))
            W = [u for u in W if u not in S]
    return x.best(found + [double_greedy(x, None, False, S) for S in found] + [x.top])


def repeated_greedy(x, rng, lazy=False):
    return _repeated(x, [0], 1 if x.monotone else int(1 + math.sqrt(2 * (x.p + 1) / 3)))


def fantom(x, rng, epsilon=0.1, randomised=False, lazy=False):
    gamma = 2 * x.p * x.delta / ((x.p + 1) * (2 * x.p + 1))
    rhos = steps(gamma, 1 + epsilon, lambda rho: rho <= gamma * x.n) if x.d else [0]
    return _repeated(x, rhos, x.p + 1)


def _multi_greedy(x, count, accepts):
    sets, N = [[] for _ in range(count)], list(x.V)
    while pairs := [(u, S) for u in N for S in sets if x.passes(u, S, 0)]:
        u, S = max(pairs, key=lambda pair: x.gain(*pair))
        N.remove(u)
        S += [u] * accepts()
    return x.best(sets)


def random_multi_greedy(x, rng, accept=None, lazy=False, epsilon=0.1):
    count = math.ceil(math.sqrt(x.p)) + 1 if accept == 1 else 2
    accept = accept or 2 / (1 + math.sqrt(x.p))
    if not lazy:
        return _multi_greedy(x, count, lambda: rng.random() < accept)
    sets = [[] for _ in range(count)]
    # For each set and element: the weight, the size at which it was computed, and its updates.
    lists = [{u: (x.f([u]), 0, 0) for u in x.V if x.f([u]) > 0} for _ in sets]

    def choose(S, A):
        while A:
            old, size, updates = A.pop(u := min(A, key=lambda u: (-A[u][0], u)))
            if x.passes(u, S, 0):
                if size == len(S) or x.gain(u, S) * (1 + epsilon) >= old:
                    return u
                if updates < math.ceil(math.log(count * x.r / epsilon, 1 + epsilon)):
                    A[u] = x.gain(u, S), len(S), updates + 1

    v = list(map(choose, sets, lists))
    while open_ := [i for i in range(count) if v[i] is not None]:
        u = v[i := min(open_, key=lambda i: (-x.gain(v[i], sets[i]), v[i]))]
        sets[i] += [u] * (rng.random() < accept)
        for j in range(count):
            lists[j].pop(u, None)
            v[j] = choose(sets[j], lists[j]) if v[j] == u else v[j]
    return x.best([*sets, x.top])


def _count(x):
    if x.monotone:
        return 1
    if x.extendible:
        return 1 + max(x.p, math.ceil(math.sqrt(1 + 2 * x.d)))
    return int(2 + math.sqrt(x.p + 2 * x.d + 2))


def simultaneous_greedys(x, rng, lazy=False):
    return _multi_greedy(x, _count(x), lambda: True)


def _bisection(high, run):
    low, found = 0, []
    while high - low > 1:
        sets, higher = run(i := math.ceil((low + high) / 2))
        found += sets
        low, high = (i, high) if higher else (low, i)
    return found + (run(0)[0] if low == 0 else [])


def fast_sgs(x, rng, epsilon=0.1):
    count = _count(x)

    def run(rho):
        sets, blocked = [[] for _ in range(count)], False
        for tau in steps(x.delta, 1 - epsilon, lambda tau: tau > epsilon * x.delta / x.n):
            for u, S in itertools.product(x.V, sets):
                if u not in itertools.chain(*sets) and x.passes(u, S, max(tau, rho * x.c([u]))):
                    if x.fits([*S, u]):
                        S.append(u)
                    else:
                        blocked = True
        return sets, blocked

    if not x.d:
        return x.best([*run(0)[0], x.top])
    q = max(x.p, count - 1) if x.extendible else x.p + count - 1
    beta = 2 * (1 - epsilon) * (1 - (not x.monotone) / count - epsilon) / (q + 1 + 2 * x.d)
    high = math.ceil(math.log(x.n, 1 + epsilon))
    return x.best([*_bisection(high, lambda i: run(beta * x.delta * (1 + epsilon) ** i)), x.top])


def twin_greedy_fast(x, rng, epsilon=0.1):
    twins, last = [[], []], epsilon * x.delta / (x.r * (1 + epsilon))
    for tau, u in itertools.product(steps(x.delta, 1 / (1 + epsilon), lambda t: t > last), x.V):
        S = max(twins, key=lambda S: x.gain(u, S) if x.passes(u, S, 0) else -math.inf)
        if u not in twins[0] + twins[1] and x.passes(u, S, tau):
            S.append(u)
    return x.best(twins)


def _scans(x, W, thresholds, rho):
    """The set, with the element that overflows if one does."""
    S = []
    for tau, u in itertools.product(thresholds, W):
        if x.fits(S) and x.passes(u, S, max(tau, rho * x.c([u]))):
            S.append(u)
    return S


def threshold_greedy(x, rng, epsilon=0.1):
    shrink, found = 1 - epsilon if x.size_alone else 1 / (1 + epsilon), []
    lowest = x.delta / (x.p + x.d)
    for rho in steps(lowest, 1 + epsilon, lambda rho: rho <= 2 * x.r * lowest) if x.d else [0]:
        if D := max((x.f([u]) for u in x.V if x.f([u]) >= rho * x.c([u])), default=0):
            S = _scans(x, x.V, steps(D, shrink, lambda tau, D=D: tau >= epsilon * D / x.n), rho)
            found += [S] if x.fits(S) else [S[:-1], S[-1:]]
    return x.best([*found, x.top])


def estimate(x):
    S = []
    for u in x.V:
        if x.gain(u, S) >= (x.c([u]) if x.d else 1 / x.r) * x.f(S):
            S.append(u)
    return x.f(S) / 4


def fast_threshold_greedy(x, rng, epsilon=0.1):
    S, gamma, alpha = [], estimate(x), 1 / epsilon if x.d else 1
    for tau in steps(8 * alpha * gamma, 1 - epsilon, lambda t: t > (1 - epsilon) * gamma / math.e):
        for u in x.V:
            if x.fits([*S, u]) and x.passes(u, S, tau * (x.c([u]) if x.d else 1 / x.r)):
                S.append(u)
    found = [S, x.top] if x.d else [S]
    for i in range(int(math.log(1 / epsilon, 1 + epsilon)) + 1 if x.d else 0):
        P = [u for at, u in enumerate(S) if x.c(S[: at + 1]) <= epsilon * (1 + epsilon) ** i]
        found.append(x.best([P] + [[*P, u] for u in x.V if u not in P and x.fits([*P, u])]))
    return x.best(found)


def set_extract(x, lam, S):
    Z, found = [], []
    for _ in range(lam + 1):
        T = list(Z)
        for u in [u for u in S if u not in Z]:
            if not x.fits([*T, u]):
                Z.append(u)
                break
            T.append(u)
        found.append(T)
    return max(found, key=x.c)


def set_extract_greedy(x, rng, epsilon=0.1, exact=False):
    p, d = x.p, x.d
    lam, delta, b = 2, epsilon, (1 - 2 * epsilon) / (p + 1 + 2 * d)
    if exact:
        lam, delta, b = 3, epsilon / (2 * p + 4 * d + 4), 1 / (p + 1 + max(d, 1) + d)
    big = [u for u in x.V if (x.costs[:, u] > 1 / lam).any()]
    small = [u for u in x.V if u not in big]
    few = (list(T) for size in range(2 + exact) for T in itertools.combinations(big, size))

    def run(rho):
        last, S = epsilon * x.delta / ((1 + epsilon) * x.n), []
        if not exact:
            S = _scans(x, small, steps(x.delta, 1 / (1 + epsilon), lambda t: t >= last), rho)
        while exact and x.fits(S) and (C := [u for u in small if x.passes(u, S, rho * x.c([u]))]):
            S.append(max(C, key=lambda u: x.gain(u, S)))
        return ([S], False) if x.fits(S) else ([set_extract(x, lam, S)], True)

    high = math.ceil(math.log(2 * x.n / (p * b), 1 + delta))
    found = _bisection(high, lambda i: run(b * x.delta * (1 + delta) ** i)) if d else run(0)[0]
    return x.best([*found, x.best(filter(x.feasible, few))])


def _shuffled(X, rng):
    return rng.permutation(X).tolist()


def _cuts(growth, s):
    return sorted({s, *(int(cut) for cut in steps(1, growth, lambda cut: cut <= s))})


def fast(x, rng, epsilon=0.025):
    k = x.r

    def run(v):
        S = []
        for _ in range(math.ceil(1 / epsilon)):
            if len(S) == k or x.f(S) >= v:
                break
            t, X, size = (1 - epsilon) * (v - x.f(S)) / k, [u for u in x.V if u not in S], len(S)
            while X and len(S) < k:
                a = _shuffled(X, rng)[: k - len(S)]
                S += [u for i, u in enumerate(a) if x.gain(u, S + a[:i]) >= t]
                old, X = len(X), [u for u in X if u not in S and x.gain(u, S) >= t]
                if len(S) == k or len(X) <= (1 - epsilon) * old:
                    continue
                a, R = _shuffled(X, rng)[: k - len(S)], _shuffled(X, rng)  # m exceeds these n
                cuts = _cuts(1 / (1 - epsilon), len(a))
                low, high = 0, len(cuts)
                while high - low > 1:
                    A = a[: cuts[i := math.ceil((low + high) / 2)] - 1]
                    share = np.mean([x.gain(u, S + A) >= t for u in R if u not in A])
                    low, high = (i, high) if share >= 1 - 2 * epsilon else (low, i)
                S += a[: cuts[low]]
                X = [u for u in X if u not in S]
            if len(S) == size:
                break
        return [S], x.f(S) >= (1 - 1 / math.e) * v

    U = sum(sorted(x.f([u]) for u in x.V)[-k:])
    found, enough = run(U)
    guesses = list(steps(x.delta, 1 / (1 - epsilon), lambda v: v <= U))
    return x.best(found if enough else found + _bisection(len(guesses), lambda i: run(guesses[i])))


def linear_seq_pgb(x, rng, epsilon=0.1, eta=0.21):
    k, A, theta = x.r, list(x.top), epsilon / 3
    while X := [u for u in x.V if u not in A and x.gain(u, A) >= x.f(A) / k]:
        X = _shuffled(X, rng)
        cuts = {*_cuts(1 + eta, k), *(int(k + j * eta * k) for j in range(9 * x.n)), len(X)}
        blocks = list(itertools.pairwise([0, *sorted(i for i in cuts if i <= len(X))]))
        end, run_from = len(X), -math.inf
        for h, i in blocks:
            if (x.f(A + X[:i]) - x.f(A + X[:h])) / (i - h) < (1 - eta) * x.f(A + X[:h]) / k:
                end, run_from = i - (i - h == 1) if h - run_from >= k else end, i
        A += X[:end]
    S, gamma = [], x.f(A[-k:])
    tau = gamma * (4 + 4 * eta * (2 - eta) / ((1 - eta) * (1 - 2 * eta))) / k
    while tau >= gamma / (3 * k):
        tau *= 1 - epsilon
        while X := [u for u in x.V if x.passes(u, S, tau)]:
            X = _shuffled(X, rng)
            cuts = _cuts(1 + theta, s := min(k - len(S), len(X)))
            g = max(i for i in cuts if x.f(S + X[:i]) - x.f(S) >= (1 - theta) * tau * i)
            S += X[: g if g == s or g < 1 / theta else cuts[cuts.index(g) + 1]]
    return x.best([S, A[-k:]])


def par_ssp(x, rng, epsilon=0.1):
    accept, r = 1 / 2 if x.size_alone else 1 / (1 + math.sqrt(x.p + 1)), x.r
    S, W, depth = [], x.V, math.log(epsilon / r, 1 - epsilon)
    for level in range(math.ceil(depth) + 1):
        rho, count = x.delta * (1 - epsilon) ** level, 0
        L = [u for u in W if x.passes(u, S, rho)]
        while L and count < math.ceil((depth + 2) / epsilon**2):
            v = rand_seq(S, L, x.independent, rng)
            for t in range(1, len(v) + 1):
                G = S + v[:t]
                E = [u for u in L if x.passes(u, G, rho)]
                gains = [x.gain(u, G) for u in L] + [x.gain(v[j], S + v[:j]) for j in range(t)]
                few = len(E) <= (1 - epsilon) * len(L)
                if few or epsilon * sum(x.gain(u, G) for u in E) <= -np.minimum(gains, 0).sum():
                    break
            if rng.random() < accept:
                S, count = G, count + (not few)
            W = [u for u in W if u not in v[:t]]
            L = [u for u in L if u in W and x.passes(u, S, rho)]
        W = [u for u in W if u not in L]
    return x.best([S, x.top])
