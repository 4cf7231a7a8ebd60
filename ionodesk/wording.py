"""Phrases that messages in every layer share."""


def counted(count: int, noun: str) -> str:
    """Such as `1 file` and `1,200 files`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
