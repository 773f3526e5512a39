"""Line of sight over terrain."""
