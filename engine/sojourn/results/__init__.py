"""What analyses return: immutable results that print as tables."""
