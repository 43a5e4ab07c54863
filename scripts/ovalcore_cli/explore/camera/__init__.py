"""The exploration of a build with a video front end, on the user's pictures and recordings."""
