"""How one entry of a row serves its client: the `Step`s of facility location."""


def _serve(similarity: float, best: float, unused: float) -> tuple[float, float, float]:
    better = similarity if similarity > best else best
    return better - best, better, unused


def _approach(distance: float, nearest: float, unused: float) -> tuple[float, float, float]:
    nearer = distance if distance < nearest else nearest
    return nearest - nearer, nearer, unused


def _serve_weighted(similarity: float, best: float, weight: float) -> tuple[float, float, float]:
    better = similarity if similarity > best else best
    return weight * (better - best), better, weight


def _approach_weighted(far: float, nearest: float, weight: float) -> tuple[float, float, float]:
    nearer = far if far < nearest else nearest
    return weight * (nearest - nearer), nearer, weight


SERVING, APPROACHING = (_serve, _serve_weighted), (_approach, _approach_weighted)
