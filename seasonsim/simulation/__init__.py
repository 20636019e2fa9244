"""Many futures: blocks of them, their tallies and intervals, and the workers that run them."""
