"""The report: one HTML file that runs no script and fetches nothing."""

import base64
from collections.abc import Callable, Sequence
from typing import Any

from adaptive_engine._profiling import plots
from adaptive_engine._profiling.measured import Measured
from adaptive_engine._profiling.plots import Series
from adaptive_engine._profiling.summary import diagnose, limit_and_advice, summarise
from adaptive_engine._writing.tables import Summary, Table, duration, element, paragraphs
from adaptive_engine.oracles._support.words import counted

_LATENCIES = (0.001, 0.01, 0.1)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .3rem; padding-top: 1rem; border-top: 1px solid #d8dce0 }
h3 { font-size: 1rem; margin: 1.6rem 0 .2rem }
p { margin: .2rem 0; color: #4d555e }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: .6rem 0;
        font-size: .9em; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .35rem .25rem .7rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #8a9199 }
tr > :first-child { text-align: left }
.aside { padding-left: 0; text-align: left; color: #656d76; font-size: .85em }
tbody tr:nth-child(even) { background: #f5f6f8 }
img { width: 100%; height: auto; break-inside: avoid }
summary { cursor: pointer; color: #4d555e }
details .summary { margin: .5rem 0 .5rem 1rem }
.verdict { padding: .6rem 1rem; border-left: 4px solid #0072b2; background: #f5f6f8 }
.verdict p { margin: .4rem 0; color: inherit }
.verdict p:first-child { font-weight: 600; font-size: 1.1em }
.figures { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(18rem, 1fr)) }
.legend { display: flex; flex-wrap: wrap; gap: 0 1.4rem; margin: .6rem 0 }
.swatch { display: inline-block; width: .8em; height: .8em; margin-right: .4em; border-radius: 2px;
          print-color-adjust: exact }
"""


def profile_report(profile: Measured) -> str:
    series = [Series(profile.algorithm, plots.COLOURS[0], profile)]
    summary = summarise(profile)
    verdict = [
        f"{summary.title}, in {counted(profile.rounds, 'round')}.",
        *limit_and_advice(profile),
    ]
    return _page("Profile", summary._replace(verdict=verdict), series, details=False)


def comparison_report(summary: Summary, series: Sequence[Series]) -> str:
    return _page("Comparison", summary, series, details=True)


def _page(title: str, summary: Summary, series: Sequence[Series], *, details: bool) -> str:
    entries = "".join(f"<div>{_name(each)}</div>" for each in series)
    legend = f'<div class="legend">{entries}</div>'
    source = " Curves, predictions and timelines are of the first repeat on the most workers."
    values = [
        _image(f"Value against {against}", (3.7, 3), plots.value, series, against)
        for against in ("rounds", "queries", "time")
    ]
    speedup = _image("Speedup against workers", (5.5, 3.5), plots.speedup, series)
    latency = _image("Distribution of round latency", (5.5, 3.5), plots.latency, series)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title} · adaptive-engine</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<div class="verdict">{paragraphs(summary.verdict)}</div>
<h2>Value</h2>
<p>The best set so far, after each round: a batch of queries that workers can share.
{source if details else ""}</p>
{legend}
<div class="figures">{"".join(values)}</div>
<h2>Speedup and latency</h2>
<p>Dashed lines are predicted, not measured, and assume a core for every worker.</p>
{legend}
<div class="figures">{speedup}{latency}</div>
<h2>Workers' timeline</h2>
<p>Colour is time spent answering queries. Where rounds are few, ticks on top mark their starts.</p>
{"".join(_timeline(each, details) for each in series)}
<h2>Measured</h2>
{summary._replace(verdict=()).html()}
<h2>Predicted time</h2>
<p>Predicted from the profile, not measured. The last three assume that much latency a round.</p>
{_predictions(series).html()}
</body>
</html>
"""


def _predictions(series: Sequence[Series]) -> Table:
    most = max(each.profile.workers for each in series)
    counts = [2 * most, 4 * most, 16 * most]
    cases = [*((count, None) for count in counts), *((counts[-1], at) for at in _LATENCIES)]
    header = [
        f"{count} workers" if latency is None else f"{count} at {duration(latency)}"
        for count, latency in cases
    ]
    rows = [
        [each.label, *(duration(each.profile.predict_seconds(*case)) for case in cases)]
        for each in series
    ]
    return Table(["predicted for", *header], rows)


def _timeline(series: Series, details: bool) -> str:
    profile = series.profile
    height = 0.6 + 0.26 * min(len(profile.busy), 18)
    image = _image("Timeline of the workers", (11, height), plots.timeline, series)
    if not details:
        return image
    return (
        f"<h3>{_name(series)}</h3>{element('p', diagnose(profile))}{image}"
        f"<details><summary>Where the time went</summary>{summarise(profile).html()}</details>"
    )


def _name(series: Series) -> str:
    swatch = f'<span class="swatch" style="background: {series.colour}"></span>'
    return swatch + element("span", series.label)


def _image(title: str, size: tuple[float, float], draw: Callable[..., None], *of: Any) -> str:
    data = base64.b64encode(plots.svg(draw, *of, size=size)).decode()
    return f'<img alt="{title}" src="data:image/svg+xml;base64,{data}">'
