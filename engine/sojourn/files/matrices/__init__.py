"""A matrix of transitions, from an array or from a sheet: its states, and what it means."""
