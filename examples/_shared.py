"""What the examples share: their arguments, their table and their pictures."""

import argparse
import contextlib
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

import adaptive_engine as ae

# Okabe and Ito's colours, which colour-blind readers can tell apart, and then greys.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999999"]


class Row(NamedTuple):
    """An algorithm's means over the seeds, and the result of the first."""

    picks: float
    value: float
    rounds: float
    queries: float
    seconds: float
    result: ae.Result | ae.Stream


def parser(description, script):
    arguments = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    arguments.add_argument("--small", action="store_true", help="a quick run at a small size")
    arguments.add_argument(
        "--picture",
        type=_in_a_folder,
        default=f"{Path(script).stem}.png",
        help="where to save the picture (%(default)s)",
    )
    return arguments


def existing(text):
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist; leave it out for built-in data")
    return Path(text)


def folder_with(*names):
    def folder(text):
        if missing := [name for name in names if not (existing(text) / name).is_file()]:
            raise argparse.ArgumentTypeError(f"give the folder that holds {' and '.join(missing)}")
        return Path(text)

    return folder


def _in_a_folder(text):
    if not Path(text).parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {Path(text).parent}; make it first")
    return Path(text)


def named(*algorithms, **options):
    """Entries for `measure`, each labelled by its algorithm's name."""
    return {name: {"algorithm": name, **options} for name in algorithms}


def lazily(*algorithms):
    return {f"{name}, lazy": {"algorithm": name, "lazy": True} for name in algorithms}


def summed_up(results):
    figures = [
        (len(r.selected), r.value, p.objective_rounds, p.objective_queries, p.seconds)
        for r in results
        for p in [r.profile]
    ]
    return Row(*np.mean(figures, axis=0), results[0])


def measure(objective, constraint, entries, seeds=1):
    """A `Row` for each entry: a label, with its arguments for `maximize`."""
    rows = {}
    for label, arguments in entries.items():
        facts = ae.ALGORITHMS[arguments["algorithm"]]
        run = functools.partial(ae.maximize, objective, constraint, **arguments)
        rows[label] = summed_up([run(seed=s) for s in range(seeds if facts.randomised else 1)])
    return rows


def print_table(title, rows, **extra_columns):
    """Rounds and queries are the objective's."""
    print(f"\n{title}")
    header = f"{'algorithm':<36}{'picks':>7}{'value':>12}{'rounds':>9}{'queries':>12}{'seconds':>9}"
    print(f"  {header}" + "".join(f"{name:>12}" for name in extra_columns))
    for label, row in rows.items():
        print(
            f"  {label:<36}{row.picks:>7.0f}{row.value:>12.6g}{row.rounds:>9,.0f}"
            f"{row.queries:>12,.0f}{row.seconds:>9.3f}"
            + "".join(f"{column[label]:>12.3f}" for column in extra_columns.values())
        )


@contextlib.contextmanager
def picture(path, *widths, height=4.8):
    """Yields a panel for each width, in inches, and then saves them."""
    import matplotlib  # only now: a job on a cluster draws nothing, and need not have it
    from matplotlib.figure import Figure

    style = {
        "axes.prop_cycle": matplotlib.cycler(color=COLOURS),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "font.size": 9,
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style):
        figure = Figure(figsize=(sum(widths), height), layout="constrained")
        yield figure.subplots(1, len(widths), width_ratios=widths)
        figure.savefig(path, dpi=110)
    print(f"\nSaved {path}")


def draw_progress(axes, rows, scale="log"):
    """The best value so far in each first run. The legend gives the rounds in all."""
    for label, row in rows.items():
        records = row.result.profile.records
        spent = np.cumsum([record.objective_queries > 0 for record in records])
        values = [record.value for record in records[:-1]] + [row.result.value]
        values = np.where(spent > 0, values, np.nan)
        name = f"{label} ({spent[-1]:,})"
        axes.step(spent, values, "o-", where="post", markevery=[-1], label=name)
    axes.set(xscale=scale, xlabel="objective rounds", ylabel="value")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_title("Value against rounds")
    if scale == "log":  # the curves leave no corner free
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    else:
        axes.legend(loc="lower right")


def draw_bars(axes, rows, field, title, colours=COLOURS):
    figures = [getattr(row, field) for row in rows.values()]
    bars = axes.barh(list(rows), figures, color=colours)
    axes.bar_label(bars, [f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in figures], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.2)
    axes.spines["bottom"].set_visible(False)
    axes.set(title=title, xticks=[])


def draw_tiles(axes, lines, title):
    """Lines of equally large RGB images in [0, 1], on white."""
    height, width, _ = lines[0][0].shape
    gap = max(height // 12, 2)
    sheet = np.ones((len(lines) * (height + gap), max(map(len, lines)) * (width + gap), 3))
    for i, line in enumerate(lines):
        for j, image in enumerate(line):
            top, left = i * (height + gap), j * (width + gap)
            sheet[top : top + height, left : left + width] = image
    axes.imshow(sheet, interpolation="nearest")
    axes.set_title(title)
    axes.set_axis_off()
