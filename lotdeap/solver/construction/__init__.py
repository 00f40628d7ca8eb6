"""What builds a plan directly: netting, Wagner-Whitin and its kin, shifting and repair."""
