"""Compiled decision trees and forests."""
