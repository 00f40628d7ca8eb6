"""The toolbox, the generation loop, stopping, islands, checkpoints and workers."""
