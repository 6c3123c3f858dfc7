"""What carries packets: UDP, CAN and a serial radio."""
