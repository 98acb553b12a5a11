"""Cell sizes, body-fitted meshes and their motion."""
