"""A system of independent groups: each is solved alone, and decision diagrams join them."""
