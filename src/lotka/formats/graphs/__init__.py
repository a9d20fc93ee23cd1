"""Networks in files: GraphML, and lists of edges."""
