"""The progress bar."""

import sys
from typing import Any

_LONG_RUN = 2.0  # seconds before a bar appears unasked


class Bar:
    """With `wanted` None, it shows on long runs in a terminal or a notebook."""

    def __init__(self, wanted: bool | None, algorithm: str, most_picks: int | None) -> None:
        self._algorithm, self._most_picks = algorithm, most_picks
        self._bar: Any = None
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.due = 0.0 if wanted else _LONG_RUN if wanted is None and watched else float("inf")

    def show(self, now: float, picks: int, value: float, rounds: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc=self._algorithm, total=self._most_picks, unit="pick")
            self._bar.start_t -= now
        self._bar.n = picks
        self._bar.set_postfix_str(f"value {value:.6g}, round {rounds:,}")
        self.due = now + 0.1

    def close(self, now: float, picks: int, value: float, rounds: int) -> None:
        if self._bar is not None:
            self.show(now, picks, value, rounds)
            self._bar.close()
