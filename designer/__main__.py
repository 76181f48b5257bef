"""`python -m designer`."""

from designer._cli.main import main

if __name__ == "__main__":
    main()
