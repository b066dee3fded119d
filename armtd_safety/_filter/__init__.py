"""Decides what to try for `filter` and `plan`. Whatever is made leaves through `Call.deliver`, and so is proven."""
