"""Everything that imports Ray."""

import os

if "RAY_CLIENT_MODE" not in os.environ:  # importing Ray writes its default there
    import ray  # noqa: F401

    os.environ.pop("RAY_CLIENT_MODE", None)
