"""A Song and a Target to findings and the fitted Song. Each rule finds and fixes in one place."""
