"""`python -m seasonsim`."""

from seasonsim.cli import main

if __name__ == "__main__":
    main()
