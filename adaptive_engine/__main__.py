"""`python -m adaptive_engine`."""

from adaptive_engine._cli import main

if __name__ == "__main__":
    main(prog_name="python -m adaptive_engine")
