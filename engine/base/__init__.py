"""What every other part of the engine uses: tables, units, limits and checks."""
