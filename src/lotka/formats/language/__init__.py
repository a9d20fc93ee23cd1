"""The `.lotka` language: `reader.read_language` and `writer.model_text`."""
