"""`python -m dbtfd_compile`, which is the `dbtfd` command."""

from dbtfd_compile.cli import main

if __name__ == "__main__":
    main()
