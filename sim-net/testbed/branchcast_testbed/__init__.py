"""Branchcast's testbed: broadcasts a title to many hosts, and sets measured against promised."""
