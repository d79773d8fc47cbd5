"""``python -m modrayleigh`` is the ``modrayleigh`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
