"""From records and keywords to the parts of a model: one module for each family of terms."""
