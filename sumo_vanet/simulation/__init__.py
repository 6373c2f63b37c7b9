"""The only layer that touches libsumo or traci: frames out, actions in."""
