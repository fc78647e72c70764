"""From the totals of independent replications to figures and their confidence intervals."""
