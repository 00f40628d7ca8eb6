"""The toolbox, the generation loop, stopping, islands and checkpoints."""
