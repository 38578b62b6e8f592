"""Where `smaf-author` and `python -m smaf_author` begin."""

import gc

gc.set_threshold(1_000_000)  # Before the imports, since searching what they make for cycles would take 10 ms.

from smaf_author.cli import main  # noqa: E402

if __name__ == "__main__":
    main()
