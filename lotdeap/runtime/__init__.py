"""What every layer needs: errors, compiled kernels, randomness, the clock and safe writes."""
