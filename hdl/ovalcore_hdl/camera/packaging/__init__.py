"""What a build with video adds to the IP package."""
