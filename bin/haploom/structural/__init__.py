"""The outputs about large variants: rGFA, bubbles, blacklist and rearrangements. Internal."""
