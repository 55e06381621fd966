"""Publishes the fleet to an MQTT broker as one Sparkplug B 3.0 edge node."""
