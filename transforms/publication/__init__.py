"""Tables that an office may publish: their cells, which of them to hide, and an audit of the result.

Every refresh imports these modules, so they load scipy only when they need it.
"""
