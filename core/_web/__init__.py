"""The web page: forms over the Python API.

The server draws pages and never sees a design. Each request is worked out in a process of the
pool, which is stopped if it runs too long. What must last from one request to the next travels in
the page itself, so nothing is kept here.
"""
