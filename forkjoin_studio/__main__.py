"""`python -m forkjoin_studio` is the `forkjoin-studio` command."""

from forkjoin_studio.cli import main

main()
