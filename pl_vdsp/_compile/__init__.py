"""From a target and a goal, through a strategy, to a preparation."""
