"""The one exception that stands for bad input."""


class InputError(ValueError):
    """A file, setting, message or request cannot be used; the text names the field and cause."""
