"""Interest rates: the arithmetic of a bond, and the shocks to a curve."""
