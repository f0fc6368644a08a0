"""The pages that `skerry serve` shows."""
