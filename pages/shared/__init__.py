"""The frame, state and widgets that the pages share."""
