"""Turn the tables of a model into compiled forces."""
