"""`python -m smaf_author` is the same as `smaf-author`."""

from smaf_author.cli import main

if __name__ == "__main__":
    main()
