"""The demo's stream: a simulated office, in which being busy and being able to spread come apart."""

import numpy as np

from thi_stream.edges import Columns, Edges, columns_of

BUSY, EARLY = "night-digest", "early-dispatch"
FIRST_EARLY_DAY = 4
_TEAMS = {"ops": (8, 3.0), "support": (10, 1.6), "sales": (10, 0.9), "legal": (6, 0.35), "field": (14, 0.12)}
"""Each team's size, and how talkative its desks are."""
EARLY_MESSAGES_A_DAY = 24
BUSY_MESSAGES_A_DESK = 6
FIRST_BURST_DAY = 12
DAYS_BETWEEN_BURSTS = 30
BURST_MESSAGES_A_DESK = 4
BURST_HOUR = 7


def office(days: int, seed: int, with_bursts: bool = False) -> Columns:
    """The messages of an office over some days.

    Desks write to each other from 08:00 to 18:00, mostly within their team. BUSY writes to everybody several times once
    they have gone home. From its first day, EARLY writes a few messages to the busiest team just before work starts.
    `with_bursts`, a desk of the quietest team now and then writes to all others, as a stolen account would.
    """
    rng = np.random.default_rng(seed)
    desks = np.array([f"{team}-{n}" for team, (size, _) in _TEAMS.items() for n in range(1, size + 1)])
    teams = np.repeat(np.arange(len(_TEAMS)), [size for size, _ in _TEAMS.values()])
    habits = np.array([rate for _, rate in _TEAMS.values()])[teams] * rng.uniform(0.6, 1.4, len(desks))
    affinity = np.where(teams[:, None] == teams, 5.0, 1.0) * (1 - np.eye(len(desks)))
    parts = []
    for day in range(days):
        mood = habits * rng.lognormal(0, 0.15, len(desks)) * (1 + 0.15 * np.sin(day / 3 + 1.3 * teams))
        rates = mood[:, None] * np.sqrt(mood) * affinity * 0.22
        counts = rng.poisson(rates).ravel()
        writers, readers = (np.repeat(side.ravel(), counts) for side in np.indices(rates.shape))
        early_count = EARLY_MESSAGES_A_DAY if day >= FIRST_EARLY_DAY else 0
        early = rng.choice(desks[teams == 0], early_count)
        for sources, targets, opens, closes in (
            (desks[writers], desks[readers], 8, 18),
            (np.full(BUSY_MESSAGES_A_DESK * len(desks), BUSY), np.tile(desks, BUSY_MESSAGES_A_DESK), 22, 24),
            (np.full(len(early), EARLY), early, 7, 8),
        ):
            parts.append((sources, targets, day * 86_400 + rng.integers(opens * 3600, closes * 3600, len(sources))))
    if with_bursts:
        for day in range(FIRST_BURST_DAY, days, DAYS_BETWEEN_BURSTS):
            stolen = rng.choice(desks[teams == teams.max()])
            targets = np.tile(desks[desks != stolen], BURST_MESSAGES_A_DESK)
            moments = day * 86_400 + BURST_HOUR * 3600 + rng.integers(0, 3600, len(targets))
            parts.append((np.full(len(targets), stolen), targets, moments))
    sources, targets, seconds = map(np.concatenate, zip(*parts, strict=True))
    return columns_of(Edges(sources, targets, np.datetime64("2024-03-01T00:00:00") + seconds))
