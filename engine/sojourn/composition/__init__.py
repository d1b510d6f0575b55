"""From parts, or from a rule, to a model that nobody would draw by hand."""

from sojourn.composition.exploring import explore
from sojourn.composition.networks import connected
from sojourn.composition.parts import part
from sojourn.composition.system import System, compose

__all__ = ["System", "compose", "connected", "explore", "part"]
