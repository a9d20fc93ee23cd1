"""The chemical master equation, by adaptive finite state projection."""
