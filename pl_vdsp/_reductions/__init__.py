"""Stages that turn a problem into smaller ones, and join their circuits."""
