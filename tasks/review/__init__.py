"""How a plant really ran, from its meters alone."""
