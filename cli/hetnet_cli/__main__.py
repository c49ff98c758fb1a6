"""`python -m hetnet_cli`."""

from hetnet_cli.main import main

main()
