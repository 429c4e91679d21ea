"""The names of a study's rankings, as tables and plots show them."""

_RENAMED = {"degree": "neighbours", "contacts (order 0)": "degree (order 0)"}


def ranking_in_words(ranking: str) -> str:
    """A ranking's name in the words of the commands, where degree counts edges. Results keep the study's own name."""
    return _RENAMED.get(ranking, ranking).replace("ties by contacts", "ties by degree")
