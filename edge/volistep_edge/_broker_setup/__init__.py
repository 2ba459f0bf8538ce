"""Writes the configuration, certificates and logins of a Mosquitto that only its own devices can use."""
