"""Puts firmware and a site onto a board."""
