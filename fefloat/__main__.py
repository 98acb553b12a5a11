"""`python -m fefloat`."""

from fefloat.cli import main

main()
