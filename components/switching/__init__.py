"""switching components."""

__all__: list[str] = []
