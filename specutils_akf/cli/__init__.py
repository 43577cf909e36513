"""The ``specutils-akf`` command: a module for each subcommand."""
