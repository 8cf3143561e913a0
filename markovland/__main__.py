"""`python -m markovland`."""

from markovland.cli import main

if __name__ == "__main__":
    main()
