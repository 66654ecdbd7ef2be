"""The parts of paper_study.py: its instances, their timing, and the tables and plots."""
