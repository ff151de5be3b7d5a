"""From the tables of a model to compiled forces."""
