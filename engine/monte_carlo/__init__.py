"""Monte Carlo: trial moves, and what a run can measure or bias besides."""
