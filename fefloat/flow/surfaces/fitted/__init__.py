"""The surface as the top of a mesh that holds only the water."""
