"""A hull as OpenFAST and WEC-Sim take it: linear coefficients, and viscous damping."""
