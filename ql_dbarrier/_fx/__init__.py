"""An FX market from brokers' quotes: its dates, its conventions, and a local volatility fitted to the quotes."""
