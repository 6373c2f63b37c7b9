"""What all the optimisers share: limits on a search, and the calls to HiGHS and L-BFGS."""
