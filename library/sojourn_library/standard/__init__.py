"""The field's standard systems and policies, which come from no one of the four papers."""
