"""Why a node has its value, and the form of a network that this and the studies work on."""

from .explanation import Explainer, Explanation, Step, explain
from .prose import Prose

__all__ = ["Explainer", "Explanation", "Prose", "Step", "explain"]
