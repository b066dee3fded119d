# Everything that moves near the arm. Each message replaces the last; an empty one says that nothing is there.

# When they were seen. An obstacle whose own `object.header.stamp` is not zero was seen then instead.
builtin_interfaces/Time stamp

MovingObstacle[] obstacles
