"""Monte Carlo, importance sampling, line sampling and subset simulation."""
