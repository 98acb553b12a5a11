"""A surface that a level set captures, in a mesh that holds the air too."""
