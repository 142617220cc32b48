"""`python -m dffm_cli` is the `dffm` command."""

from dffm_cli.cli.main import main

if __name__ == "__main__":
    main()
