"""Carries the protocol between MQTT and a controller on a serial port."""
