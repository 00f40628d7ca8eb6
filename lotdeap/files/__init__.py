"""Our own formats, the benchmarks' formats, the built-in plants and the generators."""
