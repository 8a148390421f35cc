"""What a schedule is: its record, and all that is derived from that. Nothing here may change what a
stored record gives.
"""
