"""The link's transports: UDP, CAN and a serial radio."""
