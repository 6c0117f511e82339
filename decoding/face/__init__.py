"""Gestures of the face: the decoder's steps once more, with a short window and wide bands."""
