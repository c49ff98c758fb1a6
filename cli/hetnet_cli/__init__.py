"""The `hetnet-gym` command: one module per subcommand. Its flags are public, and its Python names are not."""
