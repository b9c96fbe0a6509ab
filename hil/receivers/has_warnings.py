"""What a user should know of the HAS pages that were not used."""

from hil.errors import counted
from onboard.has import HasDecoder


def has_warnings(decoder: HasDecoder) -> list[str]:
    counts = decoder.counts
    causes = [
        (counts.damaged_pages, "E6 page", "with a wrong CRC"),
        (counts.test_pages, "HAS page", "marked as a test of the service"),
        (counts.withdrawing_pages, "HAS page", "marked 'do not use', and all before them"),
        (counts.unread_messages, "HAS message", "of a layout that is not known"),
    ]
    return [f"skipped {counted(count, noun)} {cause}" for count, noun, cause in causes if count]
