"""Findings, once it is known that each of their codes can be put into words."""

from reports import words


def worded(found):
    for each in found.cautions:
        assert words.caution(each.code, each.figures)
    for each in found.checks:
        assert all(words.check(each.code, each.figures).values())
    for each in found.notes:
        assert all(words.note(each.code, each.figures))
    return found
