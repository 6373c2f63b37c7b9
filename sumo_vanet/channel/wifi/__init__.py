"""IEEE 802.11p: contending for the medium, receiving, and the loop of events."""
