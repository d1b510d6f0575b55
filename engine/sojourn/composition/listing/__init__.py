"""From a description to a template that lists its states, with copies lumped by counting."""

from sojourn.composition.listing.assembly import list_states
from sojourn.composition.listing.graphs import graph_from
from sojourn.composition.listing.search import is_small_chain

__all__ = ["graph_from", "is_small_chain", "list_states"]
