"""Rain over the areas that polygons outline."""
