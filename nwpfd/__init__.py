"""Run and analyse the finite-difference schemes of numerical weather prediction."""
