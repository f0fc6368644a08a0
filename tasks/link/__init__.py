"""The live link: readings in over MQTT, and advice out. It writes nothing to a plant."""
