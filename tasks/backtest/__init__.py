"""Orders against the days that came: settlement, and backtests of three policies."""
