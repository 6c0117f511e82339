"""The online mathematics and the model file: arrays in, decisions out."""
