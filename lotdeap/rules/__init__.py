"""Constructive rules: Wagner-Whitin, Silver-Meal, Dixon-Silver and their kin."""
