"""From a target and a request, through a list of stages, to a preparation."""
