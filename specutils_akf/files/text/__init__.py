"""Text tables and VOTables."""
