"""Forms for the selection, made from the parameters that the model declares."""
