"""The `localisation` part of a robot file."""

from hal.files.settings import Settings


class LocalisationSettings(Settings):
    pass
