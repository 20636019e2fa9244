"""The report of `backtest`."""
