"""`auto` beside the fastest peer, on the same input, timing the whole call.

Every setting of every peer first runs twice in a process of its own, which gives its cold time
and peak memory. The fastest that reaches 0.999 of our value then takes turns with us, warm.
"""

import functools
import math
import multiprocessing
import time
from pathlib import Path
from typing import NamedTuple

from harness import interleaved, parser, peak_memory, print_table
from peer_jobs import jobs, ours

PATIENCE = 60  # seconds for one call, until a faster setting is known


class Trial(NamedTuple):
    picks: list[int]
    cold: float
    memory: int
    warm: float


def calls_of(job):
    return {"ours": functools.partial(ours, job), **job.peers}


def run_twice(folder, name, side, pipe):
    job = jobs(folder)[name]
    call, data = calls_of(job)[side], job.load()
    pipe.send("loaded")
    for _ in range(2):
        with peak_memory() as peak:
            started = time.perf_counter()
            try:
                picks = list(map(int, call(data, job.k)))
            except Exception:  # this setting cannot run the job
                return
            seconds = time.perf_counter() - started
        pipe.send((picks, seconds, peak[0]))


def trial(folder, name, side, patience, good_enough):
    """None if the setting fails, falls short in value, or takes longer than `patience`."""
    context = multiprocessing.get_context("spawn")
    ours_end, their_end = context.Pipe()
    process = context.Process(target=run_twice, args=(folder, name, side, their_end))
    process.start()
    their_end.close()
    try:
        ours_end.recv()
        if ours_end.poll(patience) and good_enough((first := ours_end.recv())[0]):
            return Trial(*first, warm=ours_end.recv()[1])
    except EOFError:
        pass
    finally:
        process.kill()
        process.join()
    return None


def row(folder, name):
    import adaptive_engine as ae

    job = jobs(folder)[name]
    data = job.load()
    value = job.objective(ae.oracles, data).value
    own = trial(folder, name, "ours", 10 * PATIENCE, lambda picks: True)

    def good_enough(picks):
        return value(set(picks)) >= 0.999 * value(own.picks)

    side, best = None, Trial([], PATIENCE, 0, math.inf)
    for setting in job.peers:
        found = trial(folder, name, setting, 1.2 * best.cold + 1, good_enough)
        if found is not None and found.warm < best.warm:
            side, best = setting, found
    if side is None:  # all fall short of our value, so the first, an exact one, stands for them
        side = next(iter(job.peers))
        best = trial(folder, name, side, PATIENCE, lambda picks: True)
    if best is None:
        return name, f"none within {PATIENCE} s", f"{own.warm:.3g}", *[""] * 5
    calls = {each: functools.partial(calls_of(job)[each], data, job.k) for each in ("ours", side)}
    seconds, picks = interleaved(calls, repeats=3 if best.warm > 0.1 else 21)
    return (
        name,
        side,
        *(f"{seconds[each]:.3g}" for each in calls),
        f"{seconds[side] / seconds['ours']:.1f}",
        f"{value(picks['ours']) / value(set(map(int, picks[side]))):.4f}",
        f"{own.cold:.1f} / {best.cold:.1f}",
        f"{own.memory / 1e6:,.0f} / {best.memory / 1e6:,.0f}",
    )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("data", type=Path, nargs="?", help="the folder of public data sets")
    options.add_argument("--only", default="", help="run the jobs whose names hold this")
    folder, only = vars(options.parse_args()).values()
    header = ["job", "fastest peer", "our seconds", "peer's", "speed ratio", "value ratio"]
    header += ["cold seconds, ours / peer's", "peak MB beyond the input"]
    print_table(header, (row(folder, name) for name in jobs(folder) if only in name))
