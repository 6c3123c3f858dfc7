"""The wiring model that a third-party serial driver extends."""

from hal.config.wiring import SerialWiring

__all__ = ["SerialWiring"]
