"""The former place of `load_track`."""

from monitor.store.tracks import load_track

__all__ = ["load_track"]
