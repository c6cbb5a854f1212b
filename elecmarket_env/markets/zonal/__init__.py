"""Zonal pricing with redispatch, as in Europe.

network      the grid as the auction sees it: no limits within a zone, and transfer limits between zones
auction      how that grid is cleared
round        the auction, then the redispatch on the full grid
settlement   who pays whom for both
design       what is the same in all rounds
"""
