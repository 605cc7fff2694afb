"""Taking data: the rig, one shot, resonance tracking, and sequences."""
