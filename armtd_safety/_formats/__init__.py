"""Readers and writers: files and ROS messages in, the model out."""
