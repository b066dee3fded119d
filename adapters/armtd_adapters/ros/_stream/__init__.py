"""Streams of targets, as from MoveIt Servo, a joystick or a policy, through the shield to a controller."""
