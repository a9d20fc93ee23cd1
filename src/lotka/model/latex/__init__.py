"""A model in LaTeX. It is in this layer so that a `Model` can show itself in a notebook."""
