"""Circuits in other frameworks' terms. Each module loads its framework, so none is loaded here."""
