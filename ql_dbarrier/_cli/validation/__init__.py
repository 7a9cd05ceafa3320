"""The work of `verify` and `reference`, which hold other systems' numbers against the reference or hand it to them."""
