"""The examples at the end of each command's help. messages.csv and ward_stays.csv are in the folder examples/."""

from typing import NamedTuple


class Example(NamedTuple):
    """A command line, and what it is for."""

    purpose: str
    command: str


_RANK = Example("Rank the nodes of a log", "thi compute messages.csv")
_ORDERS = Example("See how the index changes with its order", "thi analyze orders messages.csv")
_SPREADERS = Example("Test the rankings against simulated outbreaks", "thi analyze spreaders messages.csv --runs 100")
_SHOW = Example("See how far the run with --state saved has come", "thi state show saved")
_BACKUP = Example("Copy its state to a new folder", "thi state backup saved saved-copy")

EXAMPLES: dict[str, list[Example]] = {
    "thi": [
        Example("See what the index tells, on simulated data", "thi demo"),
        Example("Check how your log is read", "thi inspect messages.csv"),
        _RANK,
        Example("Read about one command", "thi compute -h"),
    ],
    "thi demo": [
        Example("Watch ten days of the office", "thi demo"),
        Example("See an alert on a stolen account", "thi demo --alert 0"),
        Example("Watch it on the dashboard, at http://127.0.0.1:8080", "thi demo --http 8080"),
    ],
    "thi inspect": [
        Example("See which columns are used, and why", "thi inspect messages.csv"),
        Example("Read its dates as local times", "thi inspect messages.csv --timezone Europe/Paris"),
    ],
    "thi contacts": [
        Example(
            "Write an edge for each day that two patients shared a ward",
            "thi contacts ward_stays.csv --step 1d -o contacts.csv",
        ),
    ],
    "thi compute": [
        _RANK,
        Example("Find the five who are most exposed", "thi compute messages.csv --direction in --top 5"),
        Example("Rank by the mean over windows of one day", "thi compute messages.csv --window 1d"),
        Example("Write every order to a file", "thi compute messages.csv --all-orders -o index.csv"),
    ],
    "thi replay": [
        Example("Follow the index day by day", "thi replay messages.csv --every 1d --window 1d"),
        Example(
            "See who enters and leaves the top three at order 2",
            "thi replay messages.csv --every 1d --window 1d --watch 2:top3",
        ),
        Example("Write the history to a file", "thi replay messages.csv --every 6h --window 1d -o history.csv"),
    ],
    "thi consume": [
        Example("Read from standard input", "thi consume - --every 1d --window 1d < messages.csv"),
        Example(
            "Follow a growing file, and go on from there after a restart",
            "thi consume live.csv --every 1h --window 1d --state saved",
        ),
        Example("Follow a Kafka topic", "thi consume kafka://localhost:9092/messages --every 1h --window 1d"),
    ],
    "thi produce": [
        Example("Send a log to a topic", "thi produce messages.csv kafka://localhost:9092/messages"),
    ],
    "thi serve": [
        Example("Publish a run to a folder", "thi replay messages.csv --every 6h --window 1d --out-dir run"),
        Example("Browse it at http://127.0.0.1:8080", "thi serve run"),
    ],
    "thi explain": [
        Example("See why a node has its value", "thi explain messages.csv early-dispatch"),
        Example("See all its neighbours, at order 2", "thi explain messages.csv ops-1 --order 2 --depth 1 --all"),
    ],
    "thi trace": [
        Example("See whom a node can have reached since a date", "thi trace messages.csv ops-1 --start 2024-03-02"),
        Example("See who can have reached it", "thi trace messages.csv ops-1 --direction in"),
        Example("See the walk from one node to another", "thi trace messages.csv early-dispatch --path ops-1"),
    ],
    "thi examples": [Example("Get the logs that the other examples read, such as messages.csv", "thi examples")],
    "thi warm-up": [Example("Compile once, after installing or while building an image", "thi warm-up")],
    "thi analyze": [_ORDERS, _SPREADERS],
    "thi analyze orders": [
        _ORDERS,
        Example("Stop at order 16, and draw it", "thi analyze orders messages.csv --max-order 16 --plot orders.png"),
    ],
    "thi analyze reachability": [
        Example("Compare two orders with the static cores", "thi analyze reachability messages.csv --order 2 --order 4")
    ],
    "thi analyze spreaders": [
        _SPREADERS,
        Example(
            "Test order 4, at one infection probability", "thi analyze spreaders messages.csv --order 4 --beta 0.3"
        ),
    ],
    "thi analyze cores": [
        Example("List the communities of the innermost pseudocore", "thi analyze cores messages.csv"),
        Example(
            "Write the edges of the (2, 3)-pseudocore", "thi analyze cores messages.csv --order 2 --k 3 -o core.csv"
        ),
    ],
    "thi state": [_SHOW, _BACKUP],
    "thi state show": [_SHOW],
    "thi state backup": [Example("Copy the state of the run with --state saved", _BACKUP.command)],
    "thi state reset": [
        Example(
            "Let a stopped run take other options, and fill its window again", "thi state reset saved --start window"
        )
    ],
}
"""By the words that start the command."""


def examples_text(command: str) -> str:
    """A command's examples, as its help ends with them."""
    blocks = [f"   # {example.purpose}\n   {example.command}\n" for example in EXAMPLES[command]]
    return "\n".join([" Examples:", *blocks])
