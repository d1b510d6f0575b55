"""Which components matter to a system: their importance, and its minimal cut sets."""
