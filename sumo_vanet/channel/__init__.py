"""The radio channel, packet by packet: 802.11p and LTE-V2X mode 4. It knows nothing of SUMO."""
