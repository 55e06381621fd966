"""What the firmware raises when it says no. A wrong value raises ValueError."""


class NotAllowed(Exception):
    """The request makes sense, but not now or not from here."""
