"""From a model to native functions, and the cache that keeps them."""
