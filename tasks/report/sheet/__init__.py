"""The words of what an operator is handed. What it says is decided in the solver."""
