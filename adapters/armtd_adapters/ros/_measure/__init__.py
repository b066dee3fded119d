"""`armtd ros measure`: an arm's lag, tracking error and noise, as the settings to give the gate."""
