"""A circuit for other frameworks. Each module loads its own, so import it when first needed."""
