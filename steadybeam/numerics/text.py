"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """With its control characters spelled out, so that it can neither drive a terminal nor break an SVG file."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
