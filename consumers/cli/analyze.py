"""thi analyze"""

import re
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from thi_stream.errors import counted, visible
from thi_stream.ranking_names import ranking_in_words
from thi_stream.stores import Location

from ..log import log
from ..screen import print_folded
from .answer_options import Nodes
from .compiling import prepare_numba
from .display import print_json, print_table, progress, read_log
from .options import (
    INDEX,
    AsJson,
    CoverageFlags,
    Files,
    IntervalFlags,
    Order,
    RawLabels,
    ReadingFlags,
    file_option,
    grouped,
    option,
)

STUDY = "The study"
studies = typer.Typer(
    no_args_is_help=True,
    help="Run the studies of the paper that defines the index on your own log. They need the extra 'analysis'.",
)
SHOWN_COMMUNITIES = 20
SHOWN_MEMBERS = 12
_QUOTED = re.compile(r'"([^"]*)"')


def _orders(default: str) -> Any:
    return option(
        "--order", f"An order of the index to compare. It can be repeated. The default is {default}.", INDEX, "N"
    )


@dataclass(frozen=True)
class Results:
    """The options that say how a study's results are given."""

    as_json: AsJson = False
    plot: Annotated[
        Location | None,
        file_option("--plot", "Draw the result in this .png, .svg or .pdf file. It needs the extra 'analysis'."),
    ] = None


def _study(
    files: list[str],
    groups: tuple[ReadingFlags, CoverageFlags, IntervalFlags, Results],
    name: str,
    show: Callable[[Any], None],
    names: dict[Any, str] | None = None,
    **settings: Any,
) -> Any:
    """Read the log, run the study `name` of `thi_stream.analysis`, show its result and return it."""
    from thi_stream import analysis
    from thi_stream.edges import edges_from
    from thi_stream.extras import optional
    from thi_stream.files import replacing
    from thi_stream.options import index_options

    from ..tables import check_target

    reading, coverage, interval, results = groups
    index_options(**asdict(coverage))
    optional("scipy", "analysis")
    if results.plot:
        check_target("`plot`", results.plot, files, (".png", ".svg", ".pdf"))
        optional("matplotlib", "analysis")
    prepare_numba()
    read_options = reading.checked(None, coverage)
    bounds = interval.checked(read_options, coverage.time_unit)
    columns = read_log(files, read_options, one_way=not coverage.undirected)
    edges = edges_from(columns)
    doing: list[tuple[str, float | None]] = [("starting", None)]

    def told(what: str, share: float | None) -> None:
        doing[0] = what, share

    with progress(lambda: doing[0]):
        study = getattr(analysis, name)(edges, progress=told, **settings, **asdict(coverage), **bounds)
        if results.plot:
            told("drawing", None)
            with replacing(results.plot) as file:
                analysis.plot(study, names).savefig(file, format=results.plot.suffix[1:].lower(), dpi=100)
    if results.as_json:
        print_json(study.to_dict())
    else:
        show(study)
    return study


@studies.command()
@grouped
def orders(
    files: Files,
    reading: ReadingFlags,
    coverage: CoverageFlags,
    interval: IntervalFlags,
    results: Results,
    max_order: Annotated[
        int, option("--max-order", "Try the orders 1, 2, 4 and so on, up to this one.", STUDY, "N")
    ] = 1024,
    k: Annotated[
        int, option("--k", "Find the highest order at which some node still has at least this value.", STUDY, "K")
    ] = 1,
) -> None:
    """Show how the index changes with its order.

    It counts the pseudocores at the orders 1, 2, 4 and so on, and compares the inward ranking with the outward one. A
    pseudocore is the set of the nodes with at least some value.
    """

    def show(study: Any) -> None:
        rows = [
            (r.order, r.pseudocores, r.pseudo_degeneracy, r.sizes[0][1], r.sizes[len(r.sizes) // 2][1])
            for r in study.rows
        ]
        print_table(["order", "pseudocores", "pseudo-degeneracy", "innermost size", "median size"], rows, 0)
        print_folded("\nKendall tau-b, inward (rows) against outward (columns); - where all nodes are equal:")
        taus = (
            [row.order, *(t if t is None else f"{t:.2f}" for t in taus)]
            for row, taus in zip(study.rows, study.kendall, strict=True)
        )
        print_table(["order", *(str(row.order) for row in study.rows)], taus, 0)
        deepest = study.order_pseudo_degeneracy
        print_folded(
            f"\nNo order has a {k}-pseudocore."
            if deepest is None
            else f"\nThe highest order with a {k}-pseudocore is {deepest:,}."
        )
        print_folded(f"The paper's rule gives order {study.suggested_order}: {study.rule}.")
        print_folded(f"\n{study.advice} Run it with: thi analyze spreaders")

    _study(files, (reading, coverage, interval, results), "orders", show, max_order=max_order, k=k)


@studies.command()
@grouped
def reachability(
    files: Files,
    reading: ReadingFlags,
    coverage: CoverageFlags,
    interval: IntervalFlags,
    results: Results,
    order: Annotated[list[int] | None, _orders("the order that thi analyze orders suggests, and its double")] = None,
) -> None:
    """Measure how well each pseudocore reaches the network, and itself.

    The static cores, which ignore times, are shown for comparison.
    """

    def show(study: Any) -> None:
        rows = [
            (name, c.k, c.size, c.global_score, c.local_score)
            for name, found in study.decompositions.items()
            for c in found
        ]
        print_table(["decomposition", "k", "nodes", "global", "local"], rows)
        print_folded("\nA node reaches itself, and walks may leave the core.")

    _study(files, (reading, coverage, interval, results), "reachability", show, orders=order)


@dataclass(frozen=True)
class Epidemic:
    """The options of the simulated outbreaks."""

    runs: Annotated[
        int,
        option("--runs", "How many outbreaks to simulate from each node, for each infection probability.", STUDY, "N"),
    ] = 1000
    seed: Annotated[
        int, option("--seed", "The seed of the random numbers. The same seed gives the same simulation.", STUDY, "N")
    ] = 0
    nu: Annotated[
        str,
        option(
            "--nu",
            "How quickly nodes recover. With --recovery rate, a node is ill for 1/NU of the log's span on average. "
            "With --recovery time, NU is that length itself, such as 3d.",
            STUDY,
            "NU",
        ),
    ] = "20"
    recovery: Annotated[
        str, option("--recovery", "How to read --nu: rate or time. With never, nobody recovers.", STUDY, "KIND")
    ] = "rate"
    infected_at: Annotated[
        str,
        option(
            "--infected-at",
            "When an outbreak's first node falls ill: at a random time (random), at its first edge (first-contact), "
            "or when the log starts (start).",
            STUDY,
            "WHEN",
        ),
    ] = "random"
    sample: Annotated[
        int | None,
        option("--sample", "Start outbreaks from only this many random nodes. The default is all nodes.", STUDY, "N"),
    ] = None
    window_order: Annotated[
        int, option("--window-order", "The order of the ranking that takes the mean over windows.", STUDY, "N")
    ] = 8
    allow_hours: Annotated[
        bool, option("--allow-hours", "Go on although the study is expected to take over an hour.", STUDY)
    ] = False


@studies.command()
@grouped
def spreaders(
    files: Files,
    reading: ReadingFlags,
    coverage: CoverageFlags,
    interval: IntervalFlags,
    results: Results,
    epidemic: Epidemic,
    order: Annotated[list[int] | None, _orders("32 and 64")] = None,
    beta: Annotated[
        list[float] | None,
        option(
            "--beta",
            "The probability that an edge passes the infection on. It can be repeated. The default is several from "
            "0.1 to 0.8.",
            STUDY,
            "P",
        ),
    ] = None,
) -> None:
    """Test which ranking finds the best spreaders in your log.

    It simulates outbreaks from each node, and compares their sizes with the index and with simpler rankings, such as
    degree.
    """

    def show(study: Any) -> None:
        print_folded(
            f"Kendall tau-b with mean outbreak size, by infection probability ({counted(len(study.nodes), 'node')}):"
        )
        means = study.mean_kendall
        # The common start of the index's names would make the longest too long for a cell.
        rows = (
            [ranking_in_words(name).replace("temporal H-index", "index"), means[name], *study.kendall[name]]
            for name in study.to_arrow()["ranking"].to_pylist()
        )
        print_table(["ranking", "mean", *(f"{beta:g}" for beta in study.betas)], rows)
        nu = "" if epidemic.recovery == "never" else f", nu {epidemic.nu}"
        print_folded(
            f"\n{counted(study.runs, 'run')} each; recovery {epidemic.recovery}{nu}; "
            f"source infected at {epidemic.infected_at}."
        )
        print_folded(
            f"Windows of {study.windows.window:,.10g}, every {study.windows.every:,.10g} (seconds, for dates)."
        )
        verdict = _QUOTED.sub(lambda name: f'"{ranking_in_words(name[1])}"', study.verdict.sentence)
        print_folded("\n".join([*study.notes, verdict.replace(". ", ".\n")]))

    chosen = {name: value for name, value in (("orders", order), ("betas", beta)) if value}
    _study(files, (reading, coverage, interval, results), "spreaders", show, None, **chosen, **asdict(epidemic))


@studies.command()
@grouped
def cores(
    files: Files,
    reading: ReadingFlags,
    coverage: CoverageFlags,
    interval: IntervalFlags,
    results: Results,
    order: Order = 8,
    k: Annotated[
        int | None,
        option(
            "--k",
            "Take the pseudocore of the nodes with at least this value. The default is the highest value that any "
            "node has.",
            STUDY,
            "K",
        ),
    ] = None,
    static_order: Annotated[
        int,
        option(
            "--static-order",
            "The order of the static H-index, which ignores times and is shown for comparison.",
            STUDY,
            "N",
        ),
    ] = 1,
    output: Annotated[
        Location | None, file_option("--output", "Write the pseudocore's edges to this .csv, .jsonl or .parquet file.")
    ] = None,
    raw_labels: RawLabels = False,
    nodes: Nodes = None,
) -> None:
    """List the communities of one pseudocore.

    It can also write the pseudocore's edges, and draw the network coloured by the index.
    """
    from ..node_attributes import read_attributes
    from ..sinks.readable import named
    from ..tables import check_target, edge_table, write_table

    attributes = read_attributes(nodes)
    names = {node: attributes.caption(node) for node in attributes.rows}

    def name(node: object) -> str:
        return named(node, attributes.caption) if sys.stdout.isatty() else visible(attributes.caption(node))

    def show(study: Any) -> None:
        print_table(
            ["measure", "distinct values", "highest"], ((n, len(set(v)), max(v)) for n, v in study.measures.items())
        )
        size = counted(sum(map(len, study.communities)), "node")
        print_folded(f"\nThe ({order}, {study.k})-pseudocore has {size} and {counted(len(study.edges), 'edge')}.")
        print_folded("Its communities:")
        for members in study.communities[:SHOWN_COMMUNITIES]:
            first = ", ".join(name(member) for member in members[:SHOWN_MEMBERS])
            print_folded(f"  {counted(len(members), 'node')}: {first}{', ...' if len(members) > SHOWN_MEMBERS else ''}")
        if len(study.communities) > SHOWN_COMMUNITIES:
            print_folded(f"  and {len(study.communities) - SHOWN_COMMUNITIES:,} more, which --json lists")

    if output:
        check_target("`output`", output, files)
    study = _study(
        files, (reading, coverage, interval, results), "cores", show, names, order=order, k=k, static_order=static_order
    )
    if output:
        write_table(edge_table(study.edges), output, raw_labels)
        log.info(f"wrote {counted(len(study.edges), 'edge')} to {output}")
