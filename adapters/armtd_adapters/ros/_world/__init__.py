"""What the node knows of the robot and its surroundings, and the subscriptions that keep that up to date."""
