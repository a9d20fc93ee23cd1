"""The PRISM language: models in and out, and properties."""
