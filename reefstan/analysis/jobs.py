"""Reusable jobs, as experiments import them."""

from reefstan.jobs import Job as Job
