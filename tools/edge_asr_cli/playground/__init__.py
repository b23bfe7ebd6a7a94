"""`edge-asr playground`: a page that runs the firmware, and the local server that builds images for it."""
