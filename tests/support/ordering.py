"""The order in which test files are handed to several processes, so that no core stands idle."""

_LONGEST = "test_packaging.py"
_WAITING_ENDS = 0.8


def places_of_files(items):
    """A key that sorts tests, and keeps those of a file together.

    The longest test comes first, so that the run does not end on it. The workers' tests spend much of their
    time waiting, and so are spread among the others.
    """
    files = list(dict.fromkeys(item.path for item in items))
    waiting = [path for path in files if path.parent.name == "worker"]
    places = {path: at / len(files) for at, path in enumerate(files)}
    places |= {path: _WAITING_ENDS * at / len(waiting) for at, path in enumerate(waiting)}
    places |= {path: -1 for path in files if path.name == _LONGEST}
    return lambda item: (places[item.path], item.path)
