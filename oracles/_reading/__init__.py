"""The one reader of files and tables, which the command and `Sharded` share."""
