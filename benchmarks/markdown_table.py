"""Tables as the docs have them."""


def markdown(rows: list[list[str]]) -> str:
    """The first row is the head."""
    head, *body = ("| " + " | ".join(row) + " |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])
