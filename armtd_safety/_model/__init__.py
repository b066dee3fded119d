"""What the proof is about: robots, scenes, requests and trajectories, as frozen records."""
