"""What lets the pickles and checkpoints of earlier releases open."""
