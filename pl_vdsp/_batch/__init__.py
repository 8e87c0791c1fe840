"""Many states on one layout, so that a framework can broadcast over their angles."""
