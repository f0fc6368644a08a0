"""The documents of past days: a settlement, a month, a backtest, a simulation and a tuning."""
