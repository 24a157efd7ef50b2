"""Lets `python -m moeacore` stand for the command `moea`."""

from moeacore._cli.main import main

if __name__ == "__main__":
    main(prog_name="moea")
