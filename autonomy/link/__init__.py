"""The operator link: one message set over UDP, CAN and a serial radio."""
