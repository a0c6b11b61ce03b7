from tests.processes import blank_figures  # noqa: F401
