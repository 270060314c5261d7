"""`python -m alm`, for where the `alm` command is not on the path."""

from alm.cli import main

if __name__ == "__main__":
    main()
