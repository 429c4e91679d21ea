"""What a column's name says about its role."""

import re
from functools import lru_cache
from typing import NamedTuple

LOOSE = 10
"""The distance of a name that has a role's word among others, as `to_email` has."""


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NAMES = {
    "source": "source src from sender origin u i tail caller author payer orig ego fromnode node1 id1 user1 "
    "person1 nodea usera persona quelle von sources senders idorigh",
    "target": "target dst dest to receiver recipient destination v j head callee payee tgt trg alter tonode "
    "node2 id2 user2 person2 nodeb userb personb ziel nach targets receivers recipients idresph",
    "time": "time timestamp t ts datetime date when epoch unixts unixtime departure dep depart start begin "
    "created sent occurred timestep zeit datum",
    "duration": "duration dur transition traversal delay lambda elapsed travel transit",
    "arrival": "arrival arr arrive end",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}
_LOOSE_WORDS = {
    "source": word_set("source src from sender origin orig caller calling payer pickup follower citing"),
    "target": word_set(
        "target dst dest to receiver recipient recipients destination resp callee called payee tgt "
        "dropoff followee cited"
    ),
}
_FILLERS = word_set("id node user stop station ip addr address name label account vertex no key i idx")
_TIME_WORDS = word_set("time timestamp date datetime ts at")
_LENGTH_WORDS = word_set(
    "length len response wait waiting latency processing run running load reaction total avg mean spent taken "
    "talk hold dwell service air lead idle ring ringing"
)
_ATTRIBUTES = word_set(
    "port p bytes pkts packets type kind class count lat lon lng latitude longitude x y size amount balance "
    "currency reply is has age gender role"
)
_GAP_WORDS = word_set("diff difference delta gap lag between")
_LENGTH_UNITS = word_set("minutes mins secs seconds billsec")
_ID_WORDS = word_set("id ids uid guid no number phone tel mobile msisdn imei imsi hash key code serial ref account")
_NODE_WORDS = word_set("user node person account actor item contact peer")
_EVENT_WORDS = word_set(
    "event start begin send sent create created creation contact unix epoch dep depart departure occurred "
    "interaction edge message msg transaction log step date stamp"
)
_ORDER = [
    (word_set(early), word_set(late))
    for early, late in (
        ("prev previous prior old before last former", "curr current cur next new after"),
        ("winner aggressor attacker initiator actor", "loser victim defender reactor"),
        ("seller lender giver donor infector parent", "buyer borrower taker infectee child"),
    )
]
"""Words for what comes first, each with the words for what follows it."""
_SPANS = (("onset", "terminus"), ("onset", "offset"), ("since", "until"), ("t 0", "t 1"), ("t 1", "t 2"))
_RUN_TOGETHER = re.compile(r"(?i)^(src|dst|from|to|source|target|dest)(addr|address|ip|host|user|account|e?mail)$")
STEPS = word_set("year month week day hour minute second seconds sec step round frame tick period snapshot wave slot")
"""Units of time. A column of numbers with such a name holds the times if no other does."""
ENDING_WORDS = word_set("dropoff end ended arrival arr finish finished")


class Hint(NamedTuple):
    """A role, and how far a name is from the plain word for it."""

    role: str
    distance: int


def words_of(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@lru_cache(maxsize=4096)
def hint_of(name: str) -> Hint | None:
    """The role that a column's name suggests.

    >>> [hint_of(name).role for name in ("senderId", "to_email", "created_at", "response_time")]
    ['source', 'target', 'time', 'duration']
    """
    if len(name) > 200:
        return None
    words = words_of(_RUN_TOGETHER.sub(r"\1 \2", name))
    if role := _ROLE_OF.get("".join(words)):
        return Hint(role, 0)
    core = "".join(word for word in words if word not in _FILLERS)
    if (role := _ROLE_OF.get(core) or _ROLE_OF.get("".join(words).removesuffix("id"))) in ("source", "target"):
        return Hint(role, 1)
    if core in ("start", "end"):
        return Hint("source" if core == "start" else "target", 1)
    if words == ["timeset"]:  # Gephi's column, which is often there but empty
        return Hint("time", LOOSE)
    roles = {_ROLE_OF.get(word) for word in words if len(word) > 1}
    if "duration" in roles or "length" in words:
        return Hint("duration", 1)
    if _TIME_WORDS.intersection(words) and "zone" not in words:
        if "time" in words and _LENGTH_WORDS.intersection(words):
            return Hint("duration", LOOSE)
        return Hint("arrival" if roles & {"arrival"} or "ended" in words else "time", 1)
    if re.search(r"\.\d+(\.|$)", name) and hint_of(re.split(r"\.\d+", name)[0]):
        return None  # one item of a list of nodes
    if "." in name and (inner := hint_of(name.split(".", 1)[1])):
        return Hint(inner.role, inner.distance + 2)
    if (end := end_among_words(name)) and len(words) <= 4 and not is_attribute(name) and "@" not in name:
        return None if any(map(str.isdigit, words)) else Hint(end, LOOSE)
    return None


def end_among_words(name: str) -> str | None:
    """The end of an edge that a name speaks of, as `source_date` speaks of the source."""
    ends = [role for role, marks in _LOOSE_WORDS.items() if marks.intersection(words_of(name))]
    return ends[0] if len(ends) == 1 else None


def comes_before(one: str, other: str) -> bool:
    """Whether two names differ only in words that say that the first comes first, as in `old_ward` and `new_ward`."""
    first, second = set(words_of(one)), set(words_of(other))
    return len(first ^ second) == 2 and any(
        first - second <= early and second - first <= late for early, late in _ORDER
    )


def names_a_span(start: str, end: str) -> bool:
    """Whether two names mean the start and the end of a span of time, though neither alone need mean a time."""
    return (" ".join(words_of(start)), " ".join(words_of(end))) in _SPANS


def is_vague(name: str) -> bool:
    """Whether a name with the word "time" in it could as well be that of a length, as `exec_time` could."""
    words = words_of(name.rpartition(".")[2])
    if _GAP_WORDS.intersection(words):
        return True
    return "time" in words and len(words) > 1 and not (_EVENT_WORDS.intersection(words) or words[0] == "time")


def is_length(name: str) -> bool:
    """Whether a name says that a value such as 3:25 is a length of time, as `mins` does."""
    words = words_of(name)
    in_units = bool(_LENGTH_UNITS.intersection(words)) and "hours" not in words
    return role_of(name) == "duration" or in_units or bool(_GAP_WORDS.intersection(words))


def is_id(name: str) -> bool:
    words = words_of(name)
    return bool("id" in words or _ID_WORDS.intersection(words[-1:])) and not {"unix", "epoch"}.intersection(words)


def names_a_node(name: str) -> bool:
    return bool(_NODE_WORDS.intersection(words_of(name)))


def is_attribute(name: str) -> bool:
    """Whether a name says something about a node, as `user_age` does."""
    return bool(_ATTRIBUTES.intersection(words_of(name)))


def role_of(name: str) -> str | None:
    hint = hint_of(name)
    return hint.role if hint else None
