"""`python -m tailwatch`."""

from tailwatch.cli.main import main

main()
