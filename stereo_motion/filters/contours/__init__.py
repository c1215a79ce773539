"""Condensation: outlines followed through clutter, in one camera or several."""
