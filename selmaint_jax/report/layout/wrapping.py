"""Text in a given number of terminal cells. Lines break between words only, so a long word sticks out."""

import re

from selmaint_jax.errors import printable


def text_width(text: str) -> int:
    """In terminal cells, of which an East Asian character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def longest_word(text: str) -> int:
    return max(map(text_width, text.split(" ")))


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` cells.

    >>> wrapped("replace the main valve", 12), wrapped("0.99999912 h", 4)
    (['replace the', 'main valve'], ['0.99999912', 'h'])
    """
    return [text] if text_width(text) <= width else _filled(text.split(" "), width)


def wrapped_list(text: str, width: int) -> list[str]:
    """As `wrapped`, but after commas where it can, so that a name with a space in it stays whole.

    >>> wrapped_list("Pump A, Main valve, Fan", 14)
    ['Pump A,', 'Main valve,', 'Fan']
    """
    if text_width(text) <= width:
        return [text]
    entries = re.split(r"(?<=[,;]) ", text)
    return _filled([p for e in entries for p in ([e] if text_width(e) <= width else e.split(" "))], width)


def _filled(pieces: list[str], width: int) -> list[str]:
    lines = pieces[:1]
    for piece in pieces[1:]:
        if text_width(lines[-1]) + 1 + text_width(piece) <= width:
            lines[-1] += " " + piece
        else:
            lines.append(piece)
    return lines


def shortened(text: str, most: int = 22) -> str:
    """At most `most` characters. Names often differ only at their ends, so the middle is cut out."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}\u2026{text[-((most - 1) // 2) :]}"
