"""Judging results from any source, and presenting them."""
