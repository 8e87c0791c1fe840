"""Send circuits as jobs, wait for them, and keep their counts safe."""
