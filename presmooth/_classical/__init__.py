"""Kaplan-Meier, Aalen-Johansen and Turnbull, and the errors of any product-limit curve."""
