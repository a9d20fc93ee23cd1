"""`python -m lotka`, which is the `lotka` command."""

from lotka.cli.main import run

if __name__ == "__main__":
    run()
