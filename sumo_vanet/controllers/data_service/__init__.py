"""The data service of Dai et al. (2016) inside moving traffic."""
