import gc

YOUNG_OBJECTS = 20_000
"""Between two collections. At Python's 700, a large page would be searched for garbage a hundred times."""


def collect_seldom() -> None:
    """Call it once routes and models exist. They live for good, and searching them would stall a page now and then."""
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
