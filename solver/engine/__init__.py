"""The engine: one compiled step, which runs a plant under any policy and prices what it does."""
