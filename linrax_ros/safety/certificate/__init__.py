"""The trusted core: the check, and what keeps its premises true from cycle to cycle.

It never imports the search, and takes nothing that the search returns on trust.
"""

__all__: list[str] = []
