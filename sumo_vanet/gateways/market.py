"""Another name for `eligibility`. numba cannot read a cache that names a class which it cannot import."""

from sumo_vanet.gateways.eligibility import Eligibility as Market
from sumo_vanet.gateways.eligibility import shared_traffic

__all__ = ["Market", "shared_traffic"]
