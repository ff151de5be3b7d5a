ENTRIES: dict[str, tuple[str, str]] = {}
