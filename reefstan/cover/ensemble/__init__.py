"""An equal mixture of other models' forecasts."""
