"""The designs of several strata, chosen so that their pool is even too."""
