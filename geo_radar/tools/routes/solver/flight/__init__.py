"""Makes a planned line flyable: bounded curvature over the ground, and bounded slope above it."""
