"""Registers, and the ways in which a host reaches them."""
