"""What every part shares: types, limits, checks of arguments, wording and running tasks."""
