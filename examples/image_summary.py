"""Summarise a collection of images, with a cap per category.

After Han et al. (2021), section 7.2. BATCH is a file of CIFAR-10's binary version, such as
test_batch.bin; as in the paper, its aeroplanes, cars and birds are used.
"""

import _shared as shared
import numpy as np
from sklearn.datasets import load_digits

from adaptive_engine import oracles


def read_cifar(path):
    if path.suffix != ".bin" or path.stat().st_size % 3073:
        raise SystemExit(f"{path} must be a .bin batch of CIFAR-10's binary version")
    records = np.fromfile(path, np.uint8).reshape(-1, 3073)
    records = records[records[:, 0] < 3]
    pixels = records[:, 1:] / 255
    return pixels, records[:, 0], pixels.reshape(-1, 3, 32, 32).transpose(0, 2, 3, 1)


def digits(count):
    pixels, labels = (part[:count] for part in load_digits(return_X_y=True))
    return pixels, labels, 1 - pixels.reshape(-1, 8, 8, 1).repeat(3, axis=3) / 16


def main():
    parser = shared.parser(__doc__, __file__)
    parser.add_argument("batch", nargs="?", type=shared.existing, metavar="BATCH")
    args = parser.parse_args()
    pixels, labels, images = (
        read_cifar(args.batch) if args.batch else digits(150 if args.small else None)
    )
    print(f"Data: {len(images):,} images of", args.batch or "digits, bundled with scikit-learn")

    cap, larger_cap = (2, 4) if args.small else (5, 20)
    objective = oracles.DiverseFacilityLocation(pixels, "cosine")
    entries = {
        **shared.named("auto", "greedy", "repeated-greedy"),
        **shared.lazily("repeated-greedy", "random-multi-greedy"),
        **shared.named("twin-greedy-fast", "fast-sgs", "rand-seq"),
    }
    rows = shared.measure(objective, oracles.GroupCaps(labels, cap), entries)
    shared.print_table(f"Representative images without near-duplicates, {cap} a category", rows)

    entries = shared.named("auto", "greedy", "lazy-greedy", "rep-sampling")
    objective = oracles.FacilityLocation(pixels, "cosine")
    rows = shared.measure(objective, oracles.GroupCaps(labels, larger_cap), entries)
    shared.print_table(
        f"A larger summary by facility location alone, {larger_cap} a category", rows
    )

    picks = rows["auto"].result.selected
    with shared.picture(args.picture, 6.4, 4.2, height=3.6) as (left, right):
        lines = [images[picks[labels[picks] == label]] for label in np.unique(labels[picks])]
        shared.draw_tiles(left, lines, f"{len(picks)} of {len(images):,} images, picked by auto")
        del rows["lazy-greedy"]  # its thousands of rounds would dwarf the others'
        shared.draw_progress(right, rows, "linear")


if __name__ == "__main__":
    main()
