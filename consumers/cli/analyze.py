"""thi analyze"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from thi_stream.errors import counted, visible
from thi_stream.stores import Location

from ..log import log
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
studies = typer.Typer(no_args_is_help=True, help="The paper's studies, on your data. They need the extra 'analysis'.")
SHOWN_COMMUNITIES = 20
SHOWN_MEMBERS = 12


def _orders(default: str) -> Any:
    return option("--order", f"An order of the index to compare; {default} if not given. Repeatable.", INDEX, "N")


@dataclass(frozen=True)
class Results:
    """The options that say how a study's results are given."""

    as_json: AsJson = False
    plot: Annotated[Location | None, file_option("--plot", "Draw it, as .png, .svg or .pdf.")] = None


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
    bounds = interval.checked(read_options)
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
    max_order: Annotated[int, option("--max-order", "Try the powers of two up to this.", STUDY, "N")] = 1024,
    k: Annotated[int, option("--k", "Find the highest order with a k-pseudocore.", STUDY, "K")] = 1,
) -> None:
    """How the index changes with its order: the pseudocores at orders 1, 2, 4 and on, and inward against outward."""

    def show(study: Any) -> None:
        rows = [
            (r.order, r.pseudocores, r.pseudo_degeneracy, r.sizes[0][1], r.sizes[len(r.sizes) // 2][1])
            for r in study.rows
        ]
        print_table(["order", "pseudocores", "pseudo-degeneracy", "innermost size", "median size"], rows, 0)
        print("\nKendall tau-b, inward (rows) against outward (columns); - where all nodes are equal:")
        taus = (
            [row.order, *(t if t is None else f"{t:.2f}" for t in taus)]
            for row, taus in zip(study.rows, study.kendall, strict=True)
        )
        print_table(["order", *(str(row.order) for row in study.rows)], taus, 0)
        deepest = study.order_pseudo_degeneracy
        print(
            f"\nNo order has a {k}-pseudocore."
            if deepest is None
            else f"\nThe highest order with a {k}-pseudocore is {deepest:,}."
        )
        print(f"The paper's rule gives order {study.suggested_order}: {study.rule}.")
        print(f"\n{study.advice} Run it with: thi analyze spreaders")

    _study(files, (reading, coverage, interval, results), "orders", show, max_order=max_order, k=k)


@studies.command()
@grouped
def reachability(
    files: Files,
    reading: ReadingFlags,
    coverage: CoverageFlags,
    interval: IntervalFlags,
    results: Results,
    order: Annotated[list[int] | None, _orders("that of the paper's rule and its double")] = None,
) -> None:
    """How well each pseudocore reaches the network and itself, beside the static cores."""

    def show(study: Any) -> None:
        rows = [
            (name, c.k, c.size, c.global_score, c.local_score)
            for name, found in study.decompositions.items()
            for c in found
        ]
        print_table(["decomposition", "k", "nodes", "global", "local"], rows)
        print("\nA node reaches itself, and walks may leave the core.")

    _study(files, (reading, coverage, interval, results), "reachability", show, orders=order)


@dataclass(frozen=True)
class Epidemic:
    """The options of the simulated outbreaks."""

    runs: Annotated[int, option("--runs", "Outbreaks from each node, for each probability.", STUDY, "N")] = 1000
    seed: Annotated[int, option("--seed", "Of the simulation.", STUDY, "N")] = 0
    nu: Annotated[str, option("--nu", "A rate or, with --recovery time, a length.", STUDY, "NU")] = "20"
    recovery: Annotated[
        str, option("--recovery", "nu is a rate per data duration, or a mean time.", STUDY, "rate|time|never")
    ] = "rate"
    infected_at: Annotated[
        str, option("--infected-at", "When the source falls ill.", STUDY, "random|first-contact|start")
    ] = "random"
    sample: Annotated[int | None, option("--sample", "Use only this many random nodes.", STUDY, "N")] = None
    window_order: Annotated[int, option("--window-order", "The order of the mean over windows.", STUDY, "N")] = 8
    allow_hours: Annotated[bool, option("--allow-hours", "Go on although it takes over an hour.", STUDY)] = False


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
        option("--beta", "An infection probability; 0.1 to 0.8 if not given. Repeatable.", STUDY, "P"),
    ] = None,
) -> None:
    """Which ranking finds the nodes whose simulated outbreaks grow largest."""

    def show(study: Any) -> None:
        print(f"Kendall tau-b with mean outbreak size, by infection probability ({counted(len(study.nodes), 'node')}):")
        means = study.mean_kendall
        # The common start of the index's names would make the longest too long for a cell.
        rows = (
            [name.replace("temporal H-index", "index"), means[name], *study.kendall[name]]
            for name in study.to_arrow()["ranking"].to_pylist()
        )
        print_table(["ranking", "mean", *(f"{beta:g}" for beta in study.betas)], rows)
        print(
            f"\n{counted(study.runs, 'run')} each; recovery {epidemic.recovery}, nu {epidemic.nu}; "
            f"source infected at {epidemic.infected_at}."
        )
        print(f"Windows of {study.windows.window:,.10g}, every {study.windows.every:,.10g} (seconds, for dates).")
        print(*study.notes, study.verdict.sentence.replace(". ", ".\n"), sep="\n")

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
    k: Annotated[int | None, option("--k", "Which pseudocore; the innermost if not given.", STUDY, "K")] = None,
    static_order: Annotated[int, option("--static-order", "Of the static H-index beside it.", STUDY, "N")] = 1,
    output: Annotated[Location | None, file_option("--output", "Write its edges as .csv, .jsonl or .parquet.")] = None,
    raw_labels: RawLabels = False,
    nodes: Nodes = None,
) -> None:
    """A pseudocore's communities and edges, and the network coloured by the index."""
    from ..node_attributes import read_attributes
    from ..tables import check_target, edge_table, write_table

    attributes = read_attributes(nodes)
    names = {node: attributes.caption(node) for node in attributes.rows}

    def show(study: Any) -> None:
        print_table(
            ["measure", "distinct values", "highest"], ((n, len(set(v)), max(v)) for n, v in study.measures.items())
        )
        size = counted(sum(map(len, study.communities)), "node")
        print(f"\nThe ({order}, {study.k})-pseudocore has {size} and {counted(len(study.edges), 'edge')}.")
        print("Its communities:")
        for members in study.communities[:SHOWN_COMMUNITIES]:
            first = visible(", ".join(map(attributes.caption, members[:SHOWN_MEMBERS])))
            print(f"  {counted(len(members), 'node')}: {first}{', ...' if len(members) > SHOWN_MEMBERS else ''}")
        if len(study.communities) > SHOWN_COMMUNITIES:
            print(f"  and {len(study.communities) - SHOWN_COMMUNITIES:,} more, which --json lists")

    if output:
        check_target("`output`", output, files)
    study = _study(
        files, (reading, coverage, interval, results), "cores", show, names, order=order, k=k, static_order=static_order
    )
    if output:
        write_table(edge_table(study.edges), output, raw_labels)
        log.info(f"wrote {counted(len(study.edges), 'edge')} to {output}")
