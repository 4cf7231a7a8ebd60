"""The saved document, the cache, and the workflows that both front ends call."""
