"""ac components."""

__all__: list[str] = []
