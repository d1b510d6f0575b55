"""A model run state by state, with one clock."""
