"""From a model and its moves to a compiled sampler."""
