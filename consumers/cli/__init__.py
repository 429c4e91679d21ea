"""The `thi` command. Modules here import the library only inside functions, so that `--help` is quick."""
