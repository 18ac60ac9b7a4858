"""`python -m cgo` is the `cgo` command."""

from cgo._cli import main

if __name__ == "__main__":
    main()
