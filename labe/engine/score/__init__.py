"""The efficient score s⊥ of an alternative, its Fisher information, and its order in θ."""
