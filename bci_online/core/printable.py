"""Makes users' text fit to show."""


def printable(text: str) -> str:
    """Spell out control characters and undecodable bytes, which a terminal would obey and XML refuses."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
