"""What every layer may use: errors, progress, array types and compiled kernels."""
