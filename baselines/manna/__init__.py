"""Manna: online redeployment of movable stations."""
