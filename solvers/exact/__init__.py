"""Machinery shared by the methods that prove bounds: patterns, prices, boxes and cases."""
