"""Macro scenarios and capital projections, after Razzak and others."""
