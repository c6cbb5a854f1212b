"""`python -m elecmarket_env` is the `elecmarket` command."""

from .cli import main

if __name__ == "__main__":
    main()
