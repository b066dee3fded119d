"""The node itself: its parameters, actions, service and displays."""
