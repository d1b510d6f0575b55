"""Processes in which two timers run at once.

The long run comes from an integral equation in the age of the older timer: ``zones`` and ``paths``
give its kernel on the ``meshes``, and ``collocation`` solves it. Over time, ``following`` moves
the mass through the ``cells`` of both ages.
"""
