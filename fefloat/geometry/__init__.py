"""The tank and the bodies as shapes, and the files that they come from. It knows no fluid."""
