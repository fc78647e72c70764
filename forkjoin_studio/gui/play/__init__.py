"""Play: a recorded stretch of a run, animated on the canvas. `stays`, `stretch` and `playhead` use no Qt."""
