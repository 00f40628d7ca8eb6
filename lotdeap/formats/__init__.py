"""Our own files, and the formats of published benchmarks."""
