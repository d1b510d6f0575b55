"""A clock that stands still in some nodes, as that of a repair does while its crew is away."""
