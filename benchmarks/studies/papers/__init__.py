"""The studies that repeat the source papers' tables."""
