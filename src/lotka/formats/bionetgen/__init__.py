"""BioNetGen's generated networks (`.net`)."""
