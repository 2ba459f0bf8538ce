"""The host's commands. They join `volistep` through entry points."""
