"""The live link: readings in over MQTT, and advice out. If asked, it starts a Victron's genset."""
